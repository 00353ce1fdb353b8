package bulk

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePage = 2 << 20

// preferHugePages spares random row look-ups most of their TLB misses, and new arrays their page faults.
func preferHugePages(memory []byte) {
	if len(memory) < 2*hugePage {
		return
	}
	memory = memory[-uintptr(unsafe.Pointer(&memory[0]))%hugePage:]
	_ = unix.Madvise(memory[:len(memory)/hugePage*hugePage], unix.MADV_HUGEPAGE) // only a hint
}
