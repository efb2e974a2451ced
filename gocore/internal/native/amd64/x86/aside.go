package x86

// detour is a jump to code that is set aside, and the jump back. Its entry and back count from the
// start of that code.
type detour struct {
	from, back   Reference
	entry, again int
}

// Either goes on from a jump with usual, or where it is taken with rare. That is kept for PlaceAside,
// so the usual path takes no jump at all.
func (a *Asm) Either(jump Reference, usual, rare func()) {
	if usual(); a.isAside {
		end := a.Jump()
		a.Bind(jump)
		rare()
		a.Bind(end)
		return
	}
	d := detour{from: jump, entry: len(a.aside), again: len(a.Code)}
	a.Code, a.aside, a.isAside = a.aside, a.Code, true
	rare()
	d.back = a.Jump()
	a.Code, a.aside, a.isAside = a.aside, a.Code, false
	a.detours = append(a.detours, d)
}

// PlaceAside appends the code that Either has kept.
func (a *Asm) PlaceAside() {
	start := len(a.Code)
	a.Code = append(a.Code, a.aside...)
	for _, d := range a.detours {
		a.BindTo(d.from, start+d.entry)
		a.BindTo(d.back+Reference(start), d.again)
	}
	a.aside, a.detours = a.aside[:0], a.detours[:0]
}
