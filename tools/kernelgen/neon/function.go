package main

import (
	"fmt"
	"slices"
	"strings"
)

// A general register holds an integer or an address.
type general int

func (r general) String() string { return fmt.Sprintf("R%d", int(r)) }

// usable leaves out R16 and R17 (the linker's), R18 (the system's, on macOS and Windows), R26 (closures),
// R27 (the assembler's), R28 (the goroutine), R29 (the frame) and R30 (the return address).
var usable = []general{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 19, 20, 21, 22, 23, 24, 25}

// A neon register holds two values. A kernel may overwrite all 32.
type neon int

const neonRegisters = 32

func (v neon) String() string { return fmt.Sprintf("V%d", int(v)) }

// low names the first of the two values.
func (v neon) low() string { return fmt.Sprintf("F%d", int(v)) }

// A function is a kernel being written. It calls nothing and has no frame.
type function struct {
	declaration string
	params      []string
	text        strings.Builder
	generals    int // in use
	neons       int // in use
}

// declare starts a function whose parameters, written as in Go, have eight bytes each.
func declare(name, params string) *function {
	f := &function{declaration: fmt.Sprintf("func %s(%s)", name, params)}
	for param := range strings.SplitSeq(params, ",") {
		f.params = append(f.params, strings.Fields(param)[0])
	}
	fmt.Fprintf(&f.text, "TEXT ·%s(SB), NOSPLIT, $0-%d\n", name, 8*len(f.params))
	return f
}

func (f *function) finish() *function {
	f.emit("RET")
	return f
}

// emit writes an instruction in Go's syntax, where the result comes last.
func (f *function) emit(format string, operands ...any) {
	fmt.Fprintf(&f.text, "\t"+format+"\n", operands...)
}

func (f *function) label(name string) { fmt.Fprintf(&f.text, "%s:\n", name) }

func (f *function) newGeneral() general {
	f.generals++
	return usable[f.generals-1]
}

func (f *function) newNeon() neon {
	if f.neons == neonRegisters {
		panic("out of NEON registers in " + f.declaration)
	}
	f.neons++
	return neon(f.neons - 1)
}

// newVectors returns two registers for each vector.
func (f *function) newVectors(vectors int) []neon {
	registers := make([]neon, 2*vectors)
	for i := range registers {
		registers[i] = f.newNeon()
	}
	return registers
}

func (f *function) argument(name string) string {
	position := slices.Index(f.params, name)
	if position < 0 {
		panic("no parameter " + name + " in " + f.declaration)
	}
	return fmt.Sprintf("%s+%d(FP)", name, 8*position)
}

func (f *function) param(name string) general {
	r := f.newGeneral()
	f.emit("MOVD %s, %v", f.argument(name), r)
	return r
}

// floatParam returns a register with the argument in both halves.
func (f *function) floatParam(name string) neon {
	v := f.newNeon()
	f.emit("FMOVD %s, %s", f.argument(name), v.low())
	f.emit("VDUP %v.D[0], %v.D2", v, v)
	return v
}

// while emits a loop that runs as long as counter is below limit.
func (f *function) while(name string, counter, limit general, body func()) {
	f.emit("CMP %v, %v", limit, counter)
	f.emit("BGE %sDone", name)
	f.doWhile(name, counter, limit, body)
	f.label(name + "Done")
}

// doWhile is while for a counter that starts below its limit.
func (f *function) doWhile(name string, counter, limit general, body func()) {
	f.label(name)
	body()
	f.emit("CMP %v, %v", limit, counter)
	f.emit("BLT %s", name)
}

// countDown emits a loop that takes step from a positive count until nothing is left.
func (f *function) countDown(name string, count general, step int, body func()) {
	f.label(name)
	body()
	f.emit("SUBS $%d, %v", step, count)
	f.emit("BGT %s", name)
}
