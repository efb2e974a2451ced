package nl

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"amplnl/gocore/internal/graph/expr"
)

var byteOrders = []binary.ByteOrder{binary.LittleEndian, binary.BigEndian}

func TestEveryKindOfFile(t *testing.T) {
	files := map[string][]byte{"g": []byte(sampleText()), "G": edited(t, "g3", "G3")}
	for _, kind := range "bzhBZH" {
		for _, order := range byteOrders {
			files[fmt.Sprintf("%c %v", kind, order)] = sampleBinary(kind, order)
		}
	}
	files["b of unstated order"] = bytes.Replace(sampleBinary('b', binary.LittleEndian), []byte(" 0 1 1 1\n"), []byte(" 0 1 0 1\n"), 1)
	files["b with CRLF"] = bytes.Replace(sampleBinary('b', binary.LittleEndian), []byte("\n"), []byte("\r\n"), 10)
	for name, data := range files {
		t.Run(name, func(t *testing.T) {
			checkSample(t, mustRead(t, gzipped(t, data)))
			m := mustRead(t, data)
			clear(data) // The model must not depend on the caller's bytes.
			checkSample(t, m)
		})
	}
}

func wide(t *testing.T, text string, width int, order binary.ByteOrder) []byte {
	t.Helper()
	var units any = []rune(text)
	if width == 2 {
		units = utf16.Encode([]rune(text))
	}
	data, err := binary.Append(nil, order, units)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	text := sampleText()
	// replace leaves alone the sample's string, which holds a space and a line end.
	replace := func(oldNew ...string) []byte {
		return []byte(strings.NewReplacer(append([]string{"a #\nb", "a #\nb"}, oldNew...)...).Replace(text))
	}
	files := map[string][]byte{
		"CRLF":              []byte(strings.ReplaceAll(text, "\n", "\r\n")),
		"CR":                replace("\n", "\r"),
		"blank lines":       append([]byte("\n \n"), replace("\n", "\n\n \t\n")...),
		"trailing spaces":   replace("\n", "  \n"),
		"indented":          replace("\n", "\n  "),
		"tabs":              replace(" ", "\t"),
		"wide spaces":       replace(" ", "   "),
		"comments":          replace("\n", "\t#caf\xe9 1 2\n"),
		"CR after comments": replace("\n", "\t#c\r"),
		"tight comments":    replace("\n", "#1\n"),
		"comment lines":     replace("\n", "\n# 3\n"),
		"long lines":        replace("\n", " #"+strings.Repeat("-", 700)+"\n"),
		"remarks":           replace("\n", " note\n"),
		"DOS end of file":   []byte(text + "\x1a"),
		"the same, at once": []byte(strings.TrimSpace(text) + "\x1a"),
		"UTF-8 mark":        []byte(byteOrderMark + text),
		"gzip members":      append(gzipped(t, []byte(text[:200])), gzipped(t, []byte(text[200:]))...),
	}
	for _, order := range byteOrders {
		files[fmt.Sprint("UTF-16 ", order)] = wide(t, byteOrderMark+text, 2, order)
		files[fmt.Sprint("UTF-16 unmarked ", order)] = wide(t, text, 2, order)
		files[fmt.Sprint("UTF-32 ", order)] = wide(t, byteOrderMark+text, 4, order)
	}
	for name, data := range files {
		t.Run(name, func(t *testing.T) { checkSample(t, mustRead(t, data)) })
	}
}

// The fast paths leave the last lines to the general code, so padding moves every line across that border.
func TestAFileMayEndAnywhereInAWindow(t *testing.T) {
	for padding := range 2 * len(window{}) {
		checkSample(t, mustRead(t, slices.Clip([]byte(sampleText()+strings.Repeat("\n", padding)))))
	}
}

func TestCommentsStayOnTheFastPath(t *testing.T) {
	const rest = "b\t#1 bounds (on the variables of the model)\n"
	const text = "o2\t#*\nn-1.5 #half\nv0\t#x['n', 0]\n0 2.5\t#x\n" + rest
	r := reader{scanner: scanner{data: []byte(text), text: []byte(text)}, header: header{vars: 1}, graph: expr.NewGraph(1, 0), nextPoll: len(text)}
	root := r.readTidyTokens()
	if r.readTidyEntries(1, 1) != 1 || root == unread || r.coefs[0] != 2.5 || text[r.pos:] != rest {
		t.Errorf("the fast paths stop before %q", text[r.pos:])
	}
}

func TestWritersQuirks(t *testing.T) {
	const k, firstJ, start = "k3\n2\n4\n5\n", "J0 2\n0 0\n1 3\n", "x2\n0 0.5\n2 1e-05\n"
	for name, edits := range map[string][]string{
		"no k":                {k, ""},
		"wrong k":             {k, "k2\n90\n99\n"},
		"K":                   {k, "K3\n2\n2\n1\n"},
		"J before k":          {k, "", "G0", k + "G0"},
		"J out of order":      {firstJ, "", "G0", firstJ + "G0"},
		"J before C":          {firstJ, "", "C0", firstJ + "C0"},
		"J unsorted":          {firstJ, "J0 2\n1 3\n0 0\n"},
		"J repeats a column":  {firstJ, "J0 3\n0 0\n1 3\n0 0\n"},
		"J in triples":        {k, "", firstJ, "J0 2\n0 0 0\n1 2 3\n"},
		"empty G":             {"G0", "G1 0\nG0"},
		"x last":              {start, "", "3 4.25\n", "3 4.25\n" + start},
		"x in parts":          {start, "x0\nx2\n0 9\n2 1e-05\nx1\n0 0.5\n"},
		"number spellings":    {"0 0.5", "0 .5", "4 12.5", "4 +1.25D1", "1 8", "1 0x1p3", "n1\n", "n1.\n", "-1e+30", "-1.E30"},
		"spelled infinities":  {"b\n3", "b\n0 -Infinity 1e999"},
		"signed index":        {"v2", "v+2"},
		"real integer suffix": {"1 7", "1 7.0"},
		"understated counts":  {" 6 2\n", " 0 0\n", " 2 1 1 0 0 0\n", " 0 0\n"},
		"unknown equalities":  {" 4 3 2 1 1 1", "4 3 2 0 -1 1"},
		"stochastic counts":   {" 1 1 0 0 0\n", " 1 1 0 0 0 3\n"},
		"text from a VAX":     {" 0 1 0 1", " 0 1 4 1"},
	} {
		t.Run(name, func(t *testing.T) { checkSample(t, mustRead(t, edited(t, edits...))) })
	}
}

func TestPartsOfTheModel(t *testing.T) {
	for _, test := range []struct {
		name, want string
		edits      []string
	}{
		{"no options", "solver {[] 0 1}", []string{"g3 1 1 0", "g"}},
		{"nine options", "solver {[1 1 0 0 20260101 0 0 0 4] 0 1}", []string{"g3 1 1 0", "g9 1 1 0 0 20260101 0 0 0 4"}},
		{"tolerance", "solver {[1 3 0] 1e-07 1}", []string{"g3 1 1 0", "g3 1 3 0 1e-07"}},
		{"each block of integers", "[true true true true]", []string{" 1 0 0 1 0", " 0 1 1 1 1"}},
		{"integers without objective block", "[false false true false]", []string{" 2 3 1", " 3 1 1", " 1 0 0 1 0", " 0 0 0 1 0"}},
		{"header of 1993", "[false false false true]", []string{" 2 3 1", " 2 3", " 1 0 0 1 0", " 0 1"}},
		{"complement of a free variable", "[-1 12.5 0] [1 12.5 0]", []string{"5 1 4", "5 0 4"}},
		{"complement of an upper bound", "[-1 12.5 -Inf] [1 12.5 0]", []string{"5 1 4", "5 2 4"}},
		{"complement of a range", "[-1 12.5 -Inf] [1 12.5 +Inf]", []string{"5 1 4", "5 3 4"}},
		{"complement keeps its constant", "C2 (+ 5 (linear 1*v2 -1*v3))", []string{"C2\nn0", "C2\nn5"}},
		{"empty J", "C2 0\n", []string{" 6 2", " 4 2", "J2 2\n2 1\n3 -1", "J2 0"}},
		{"variable twice in G", "(linear 2*v3 4.25*v3)", []string{"G0 2\n2 0", "G0 2\n3 2"}},
		{"logical zero", "L0 0\n", []string{"o23\nv0\nn0.30000000000000004", "n0"}},
		{"fraction in an integer suffix", "{priority 0 false [1 3] [7.5 -2]}", []string{"1 7", "1 7.5"}},
		{"Latin-1 function", "{débit true -2}", []string{"lookup", "d\xe9bit"}},
		{"string counted in bytes", `"né")`, []string{"h0:", "h3:né"}},
		{"string counted in characters", `"né")`, []string{"h0:", "h2:né"}},
		{"string that holds CRLF", `"a\r\nb")`, []string{"h0:", "h4:a\r\nb"}},
	} {
		t.Run(test.name, func(t *testing.T) {
			if got := formatModel(mustRead(t, edited(t, test.edits...))); !strings.Contains(got, test.want) {
				t.Errorf("no %q in\n%s", test.want, got)
			}
		})
	}
}

func TestOpcodes(t *testing.T) {
	want := map[string]string{
		"o77 v0":                      "(^ v0 2)",
		"o64 1 n2 v0":                 "(piecewise 2 v0)",
		"o64 3 n1 n2 n3 l2 s5 o16 v0": "(piecewise 1 2 3 2 5 (neg v0))",
		"o61 2 h1:a h1:b":             `(symbolic numberof "a" "b")`,
		"o54 0":                       "(sum)",
		"o0 o54 1 v0 o54 2 v1 n0":     "(+ (sum v0) (sum v1 0))",
	}
	for _, group := range []struct{ tokens, operands, codes string }{
		{"v0", "v0", `13=floor 14=ceil 15=abs 16=neg 34=not 37=tanh 38=tan 39=sqrt 40=sinh 41=sin 42=log10 43=log
			44=exp 45=cosh 46=cos 47=atanh 49=atan 50=asinh 51=asin 52=acosh 53=acos 79=logistic`},
		{"v0 v1", "v0 v1", `0=+ 1=- 2=* 3=/ 4=mod 5=^ 6=less 20=or 21=and 22=< 23=<= 24=== 28=>= 29=> 30=!=
			48=atan2 55=div 56=precision 57=round 58=trunc 62=atleast 63=atmost 66=exactly 67=!atleast
			68=!atmost 69=!exactly 73=iff 76=^ 78=^ 80=signpow`},
		{"v0 v1 v2", "v0 v1 v2", "35=if 72=implies"},
		{"2 v0 v1", "v0 v1", "11=min 12=max 54=sum 59=count 60=numberof 70=forall 71=exists 74=alldiff 75=!alldiff"},
	} {
		for entry := range strings.FieldsSeq(group.codes) {
			code, name, _ := strings.Cut(entry, "=")
			want["o"+code+" "+group.tokens] = "(" + name + " " + group.operands + ")"
		}
	}
	for tokens, want := range want {
		for _, lineEnd := range []string{"\n", " \n"} { // on and off the fast path
			m := mustRead(t, objectiveFile(strings.ReplaceAll(tokens, " ", lineEnd)))
			if got := formatNode(m.Graph, m.Objectives[0].Root); got != want {
				t.Errorf("%s gives %s, want %s", tokens, got, want)
			}
		}
	}
}

func TestDefinedVariablesAreShared(t *testing.T) {
	m := mustRead(t, []byte(sampleText()))
	g := m.Graph
	sum := g.Operands(m.Constraints[0])[0]
	if inRow, inDefined := g.Operands(sum)[0], g.Operands(m.Defined[1])[0]; inRow != m.Defined[0] || inDefined != m.Defined[0] {
		t.Errorf("nodes %d and %d stand for defined variable %d", inRow, inDefined, m.Defined[0])
	}
}

func TestEmptyModel(t *testing.T) {
	m := mustRead(t, []byte("g3 1 1 0\n0 0 0\n"+strings.Repeat("0 0 0 0 0\n", 8)+"x0\nr\nb\nk-1\n"))
	if m.Graph.Len() != 0 || len(m.Constraints) != 0 || len(m.Objectives) != 0 {
		t.Errorf("got\n%s", formatModel(m))
	}
}

func TestHugeExpressions(t *testing.T) {
	const million = 1_000_000
	for name, test := range map[string]struct {
		tokens       string
		depth, width int
	}{
		"unary chain": {strings.Repeat("o41\n", million) + "v0", million, 1},
		"left chain":  {strings.Repeat("o0\n", million) + strings.Repeat("v1\n", million) + "v0", million, 2},
		"right chain": {strings.Repeat("o2\nv1\n", million) + "v0", million, 2},
		"nested sums": {strings.Repeat("o54\n2\nv1\n", million) + "v0", million, 2},
		"wide sum":    {"o54\n1000000" + strings.Repeat("\nv2", million), 1, million},
	} {
		t.Run(name, func(t *testing.T) {
			m := mustRead(t, objectiveFile(test.tokens))
			g, root := m.Graph, m.Objectives[0].Root
			depth := 0
			for node := root; g.Op(node) != expr.Var; node = slices.Max(g.Operands(node)) {
				depth++
			}
			if width := len(g.Operands(root)); depth != test.depth || width != test.width {
				t.Errorf("depth %d and width %d, want %d and %d", depth, width, test.depth, test.width)
			}
		})
	}
}

func BenchmarkRead(b *testing.B) {
	const terms = 100_000
	for name, data := range map[string][]byte{
		"tiny":     []byte(sampleText()),
		"integers": objectiveFile(fmt.Sprint("o54\n", terms, strings.Repeat("\no2\nn3\no5\nv1\nn2", terms))),
		"reals":    objectiveFile(fmt.Sprint("o54\n", terms, strings.Repeat("\no2\nn-1.1547005383792517\nv1", terms))),
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			b.ReportAllocs()
			for b.Loop() {
				if _, _, err := Read(b.Context(), Source{NL: data}, Limits{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestRepeatedConstantsShareANode(t *testing.T) {
	const terms = 100
	text := fmt.Sprintf("g\n1 0 1\n0 1\n0 0\n0 1 0\n0 0\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\nO0 0\no54\n%d\n%sn0\nn-0\nb\n3\n",
		terms+2, strings.Repeat("o2\nn0.3\nv0\n", terms))
	// Besides the products there are the variable, the sum, and three constants.
	if got := mustRead(t, []byte(text)).Graph.Len(); got != terms+5 {
		t.Errorf("got %d nodes, want %d", got, terms+5)
	}
}
