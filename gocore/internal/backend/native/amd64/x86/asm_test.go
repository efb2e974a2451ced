package x86

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"golang.org/x/arch/x86/x86asm"
)

var generalRegisters = []GPR{RAX, RCX, RDX, RBX, RSI, RDI, R8, R9, R10, R11, R15}

func name64(r GPR) string { return (x86asm.RAX + x86asm.Reg(r)).String() }
func name32(r GPR) string { return (x86asm.EAX + x86asm.Reg(r)).String() }

// randomMemory favours displacements at the limits of the short encodings.
func randomMemory(random *rand.Rand) Operand {
	disps := []int32{0, 4, 8, 64, 127, 128, -128, -129, 1016, 1024, 127 * 64, 128 * 64, -128 * 64, 1<<31 - 8}
	o := At(generalRegisters[random.IntN(len(generalRegisters))], disps[random.IntN(len(disps))])
	if random.IntN(2) == 0 {
		o = o.Plus(generalRegisters[random.IntN(len(generalRegisters))], uint8(random.IntN(4)))
	}
	return o
}

func memoryText(base, index string, scale uint8, disp int32) string {
	return fmt.Sprintf("[%s+%s*%d%+d]", base, index, scale, disp)
}

func (o Operand) text() string {
	if o.index == noIndex {
		return memoryText(name64(o.base), "", 0, o.disp)
	}
	return memoryText(name64(o.base), name64(o.index&15), 1<<(o.index>>scaleShift), o.disp)
}

// wantDecoded checks that the code is one instruction, which an independent decoder reads as wanted.
func wantDecoded(t *testing.T, code []byte, want ...string) {
	t.Helper()
	inst, err := x86asm.Decode(code, 64)
	got := []string{inst.Op.String()}
	for _, arg := range inst.Args {
		switch arg := arg.(type) {
		case nil:
		case x86asm.Mem:
			index := ""
			if arg.Index == 0 {
				arg.Scale = 0
			} else {
				index = arg.Index.String()
			}
			got = append(got, memoryText(arg.Base.String(), index, arg.Scale, int32(arg.Disp)))
		default:
			if arg != x86asm.K0 { // which stands for no mask
				got = append(got, arg.String())
			}
		}
	}
	if inst.Broadcast {
		got = append(got, "broadcast")
	}
	if err != nil || inst.Len != len(code) || strings.Join(got, " ") != strings.Join(want, " ") {
		t.Fatalf("% x: got %v (%d bytes, error %v), want %v", code, got, inst.Len, err, want)
	}
}

func assemble(emit func(a *Asm)) []byte {
	var a Asm
	emit(&a)
	return a.Code
}

func TestIntegerInstructions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, r := range generalRegisters {
		for _, other := range generalRegisters {
			o := randomMemory(random)
			wantDecoded(t, assemble(func(a *Asm) { a.Load32(r, o) }), "MOV", name32(r), o.text())
			wantDecoded(t, assemble(func(a *Asm) { a.Compare32(r, o) }), "CMP", name32(r), o.text())
			wantDecoded(t, assemble(func(a *Asm) { a.Subtract(r, o) }), "SUB", name64(r), o.text())
			wantDecoded(t, assemble(func(a *Asm) { a.Or(r, o) }), "OR", name64(r), o.text())
			wantDecoded(t, assemble(func(a *Asm) { a.LoadAddress(r, o) }), "LEA", name64(r), o.text())
			wantDecoded(t, assemble(func(a *Asm) { a.MoveIfZero(r, other) }), "CMOVE", name64(r), name64(other))
		}
		wantDecoded(t, assemble(func(a *Asm) { a.AddImmediate(r, -1) }), "ADD", name64(r), "-0x1")
		wantDecoded(t, assemble(func(a *Asm) { a.Test(r) }), "TEST", name64(r), name64(r))
		wantDecoded(t, assemble(func(a *Asm) { a.ShiftRight32(r, 2) }), "SHR", name32(r), "0x2")
		wantDecoded(t, assemble(func(a *Asm) { a.BindTo(a.LoadAddressAhead(r), 107) }), "LEA", name64(r), memoryText("RIP", "", 0, 100))
	}
	wantDecoded(t, assemble(func(a *Asm) { a.TestAL(2) }), "TEST", "AL", "0x2")
	wantDecoded(t, assemble(func(a *Asm) { a.Bind(a.Jump()) }), "JMP", ".+0")
	wantDecoded(t, assemble(func(a *Asm) { a.BindTo(a.JumpIfNotZero(), 0) }), "JNE", ".-6")
	wantDecoded(t, assemble(func(a *Asm) { a.BindTo(a.JumpIfPositive(), 0) }), "JG", ".-6")
	wantDecoded(t, assemble((*Asm).Return), "RET")
}

// The instructions with other operands are tested by running them, in package native.
func TestVectorInstructions(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	for name, op := range map[string]Opcode{
		"VADDPD": VADDPD, "VSUBPD": VSUBPD, "VMULPD": VMULPD, "VDIVPD": VDIVPD, "VMINPD": VMINPD, "VMAXPD": VMAXPD,
		"VANDPD": VANDPD, "VANDNPD": VANDNPD, "VORPD": VORPD, "VXORPD": VXORPD, "VPADDQ": VPADDQ, "VPSUBQ": VPSUBQ,
		"VUNPCKLPD": VUNPCKLPD, "VUNPCKHPD": VUNPCKHPD, "VFMADD132PD": VFMADD132PD, "VFMADD213PD": VFMADD132PD + Form213,
		"VFMSUB132PD": VFMSUB132PD, "VFNMADD231PD": VFNMADD132PD + Form231,
	} {
		for range 300 {
			w, count := Width(random.IntN(3)), 16
			if w == ZMM {
				count = 32
			}
			to, first, second := Reg(random.IntN(count)), Reg(random.IntN(count)), Reg(random.IntN(count))
			text := func(r Reg) string { return fmt.Sprintf("%c%d", "XYZ"[w], r) }
			encode := func(last Operand) []byte { return assemble(func(a *Asm) { a.Vector(op, w, to, first, last) }) }
			o := randomMemory(random)
			wantDecoded(t, encode(second.Operand()), name, text(to), text(first), text(second))
			wantDecoded(t, encode(o), name, text(to), text(first), o.text())
			if w == ZMM {
				wantDecoded(t, encode(o.Broadcast()), name, text(to), text(first), o.text(), "broadcast")
			}
		}
	}
}
