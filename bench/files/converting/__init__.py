"""Works out what a table's columns come to, once a layout has said what they are.

The results are built from this. A guess also tries it out, to see what is still unexplained.

    ages, circumstances   times in hours, and the stresses and lots beside a table's values
    runs                  an aging table's cells, each with its capacitor, age and quantity; it
                          takes those from `labels`, and the rest from `values` and `conditions`
    impedances            a spectrum's columns as frequency and impedance; `reactance` finds the
                          sign of that, and `sweeps` divides the points
    samples               a capture's columns in their own units
"""
