# Each job has a cluster of its own, which takes the first free port.
rest.bind-port: "8081-8099"

# Every shuffle of every unrolled iteration takes network buffers.
taskmanager.memory.network.min: 512mb
taskmanager.memory.network.max: 512mb
taskmanager.memory.managed.size: 1gb
