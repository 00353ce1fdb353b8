package bulk

import "golang.org/x/sys/unix"

const hugePage = 2 << 20

// preferHugePages spares random row look-ups most of their TLB misses, and new arrays their page faults.
func preferHugePages(memory []byte) {
	if len(memory) < 2*hugePage {
		return
	}
	toBoundary := -address(&memory[0]) % hugePage
	memory = memory[toBoundary:]
	_ = unix.Madvise(memory[:len(memory)/hugePage*hugePage], unix.MADV_HUGEPAGE) // only a hint
}
