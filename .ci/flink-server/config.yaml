# Flink's defaults, but for memory: one slot a task manager, parallelism 1, no restarts.

# Flink's start scripts would derive these from a process size of about 6 GB. Keep .ci/flink's JVM limits in step.
taskmanager.cpu.cores: 1
taskmanager.memory.framework.heap.size: 128mb
taskmanager.memory.framework.off-heap.size: 128mb
taskmanager.memory.task.heap.size: 2944mb
taskmanager.memory.task.off-heap.size: 512mb
taskmanager.memory.network.min: 512mb
taskmanager.memory.network.max: 512mb
taskmanager.memory.managed.size: 512mb
taskmanager.memory.jvm-metaspace.size: 1024mb
taskmanager.memory.jvm-overhead.min: 512mb
taskmanager.memory.jvm-overhead.max: 512mb
