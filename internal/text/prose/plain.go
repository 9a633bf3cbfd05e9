package prose

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/weburl"
)

// FromPlain reads text as Builder.Plain does.
func FromPlain(text string) Text {
	var b Builder
	b.Plain(text)
	return b.Text()
}

// A line is one of plain text. One that may begin an item has a marker, such as "-" or "2.".
type line struct {
	text, marker string
	indent       int
}

var (
	itemMarker  = regexp.MustCompile(`^(?:[-*+–] |[•·▪◦]|\d{1,3}[.)] |\(\d{1,3}\) )`)
	headingMark = regexp.MustCompile(`^#{1,6} +`)
	writtenLink = regexp.MustCompile(`\[([^\[\]]+)\]\(((?:[^\s()]|\([^\s()]*\))+)\)`)
	lineEndings = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u2029", "\n\n")
)

func markerDigits(marker string) string { return strings.Trim(marker, "(). ") }

// number is 0 for a bullet.
func (l line) number() int {
	n, _ := strconv.Atoi(markerDigits(l.marker))
	return n
}

// dedented splits text into lines, and takes off the indentation that an XML document gave all but the first.
// What follows the first few thousand lines counts as one.
func dedented(text string) []string {
	lines := strings.SplitN(lineEndings.Replace(text), "\n", 4*maxParts)
	common := len(text)
	for _, l := range lines[1:] {
		if strings.TrimSpace(l) != "" {
			common = min(common, indentOf(l))
		}
	}
	for i, l := range lines {
		lines[i] = l[min(common, indentOf(l)):]
	}
	return lines
}

func indentOf(text string) int { return len(text) - len(strings.TrimLeft(text, " \t")) }

// linesOf gives markers only to lines that make a list: two or more bullets, or numbers that count from one.
// So a line that happens to begin with a dash or a figure keeps it.
func linesOf(text string) []line {
	var lines []line
	var bullets []int
	counted := map[int][]int{} // for each indentation, the lines that have counted up to now
	isItem := map[int]bool{}
	for i, written := range dedented(text) {
		l := line{text: strings.TrimSpace(written), indent: indentOf(written)}
		l.marker = itemMarker.FindString(l.text[:min(len(l.text), 8)])
		switch n := l.number(); {
		case l.marker == "" || markerDigits(l.marker) == "0":
		case n == 0:
			bullets = append(bullets, i)
		case n == 1:
			counted[l.indent] = []int{i}
		case n == len(counted[l.indent])+1:
			counted[l.indent] = append(counted[l.indent], i)
			isItem[counted[l.indent][0]], isItem[i] = true, true
		}
		lines = append(lines, l)
	}
	for _, i := range bullets {
		isItem[i] = len(bullets) > 1 || len(isItem) > 0 || i > 0 && strings.HasSuffix(lines[i-1].text, ":")
	}
	for i := range lines {
		if !isItem[i] {
			lines[i].marker = ""
		}
	}
	return lines
}

// Plain adds text as people type it. A blank line parts paragraphs, a line that begins with a bullet or
// a number is an item, one that begins with # is a heading, and [words](address) is a link.
// Every other character stands for itself.
func (b *Builder) Plain(text string) {
	r := plainReader{Builder: b}
	b.Break()
	for _, l := range linesOf(text) {
		r.read(l)
	}
	r.closeLists(func(line) bool { return true })
	b.Break()
}

type plainReader struct {
	*Builder
	// open has the latest item of each open list.
	open       []line
	afterBlank bool
}

func (r *plainReader) closeLists(ends func(item line) bool) {
	for len(r.open) > 0 && ends(r.open[len(r.open)-1]) {
		r.CloseList()
		r.open = r.open[:len(r.open)-1]
	}
}

func (r *plainReader) read(l line) {
	switch {
	case l.text == "":
		r.Break()
	case l.marker != "" && r.beginItem(l):
		r.writeWithLinks(l.text[len(l.marker):])
	case l.text[0] == '#' && headingMark.MatchString(l.text):
		r.closeLists(func(line) bool { return true })
		r.Heading()
		r.writeWithLinks(headingMark.ReplaceAllString(l.text, ""))
		r.Break()
	default:
		r.closeLists(func(item line) bool { return r.afterBlank && l.indent <= item.indent })
		r.writeWithLinks(l.text)
	}
	r.afterBlank = l.text == ""
}

// beginItem reports false for a number that would begin a list anew after a paragraph, and so become 1.
func (r *plainReader) beginItem(l line) bool {
	r.closeLists(func(item line) bool {
		isOtherList := (item.number() == 0) != (l.number() == 0) || l.number() == 1
		return item.indent > l.indent || item.indent == l.indent && isOtherList
	})
	switch last := len(r.open) - 1; {
	case last >= 0 && r.open[last].indent == l.indent:
		r.Item()
	case l.number() > 1:
		r.Break()
		return false
	default:
		r.OpenList(l.number() == 1)
		r.open = append(r.open, l)
	}
	return true
}

func (b *Builder) writeWithLinks(text string) {
	done := 0
	if strings.Contains(text, "](") {
		for _, at := range writtenLink.FindAllStringSubmatchIndex(text, max(maxParts-b.parts, 0)/2) {
			if address := text[at[4]:at[5]]; weburl.Clean(address) != "" {
				b.Write(text[done:at[0]])
				b.OpenLink(address)
				b.Write(text[at[2]:at[3]])
				b.CloseLink()
				done = at[1]
			}
		}
	}
	b.Write(text[done:])
	b.Write(" ")
}
