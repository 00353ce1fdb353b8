package bulk

import "golang.org/x/sys/unix"

const (
	hugePage = 2 << 20
	// beyondTLB is the size from which huge pages repay copying the small ones.
	beyondTLB = 16 << 20
)

// preferHugePages spares random row look-ups most of their TLB misses, and new arrays their page faults.
func preferHugePages(memory []byte) {
	if len(memory) < 2*hugePage {
		return
	}
	toBoundary := -address(&memory[0]) % hugePage
	memory = memory[toBoundary:]
	memory = memory[:len(memory)/hugePage*hugePage]
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE) // only a hint
	// The runtime clears memory that the heap has used before, which maps small pages ahead of the advice.
	if len(memory) > beyondTLB {
		_ = unix.Madvise(memory, unix.MADV_COLLAPSE) // Linux has it from 6.1
	}
}
