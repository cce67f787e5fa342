"""One process for each PC: it queues campaigns, and keeps a runner on each busy bench.

A *job* is a campaign's place in the queue of one bench. Jobs are in the store, so any process may
change them and a new service finds them. Start with `supervisor`, which polls the queues, and
`queueing`, which is what operators ask of them.

- The folder: `lab` and its `bench_folder`, with `examples`, `troubles` and `installing`.
- The queues: `board` says how they stand, `dispatch` moves them on, and `holding` stops a job.
  `proposals` and `aftermath` judge a campaign before it is queued or amended.
- The runners: `processes` launches each as a `child`, in which a `worker` runs the job.
  `unattended` makes a bench safe that a dead one has left on.
- Other actions: `upkeep` on benches, `filing` on campaigns, and `removed` for withdrawn settings.
"""
