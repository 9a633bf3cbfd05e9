package ore

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"html"
	"io"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// leastEntry is fewer bytes than XML writes for any entry.
const leastEntry = 256

// written returns the package of a map that XML wrote, many times faster than parsing it. It takes the
// entries line by line, and believes them only if writing them again gives the map's checksum.
// So it does not find a map that carries statements.
func written(content io.Reader, m *dataone.SystemMetadata) (p Package, found bool) {
	text := bufio.NewReader(content)
	if opening, _ := text.Peek(len(xml.Header + mapOpening)); string(opening) != xml.Header+mapOpening { // a short one differs too
		return p, false
	}
	var entries []Entry
	seen := map[string]bool{}
	for lines := bufio.NewScanner(text); lines.Scan(); {
		if address, is := between(lines.Bytes(), descriptionStart, "\">"); is && p.CN == "" {
			p.CN, _, _ = strings.Cut(address, resolvePath)
		} else if id, is := between(lines.Bytes(), identifierStart, identifierEnd); is {
			if seen[id] || !isIdentifier(id) || int64(len(entries))*leastEntry > m.Size {
				return p, false
			}
			entries, seen[id] = append(entries, Entry{ID: id}), true
		} else if path, is := between(lines.Bytes(), locationStart, locationEnd); is && len(entries) > 0 {
			entries[len(entries)-1].Path = pathIn(path)
		} else if name, is := between(lines.Bytes(), nameStart, nameEnd); is {
			p.Creator = name
		} else if at, is := between(lines.Bytes(), modifiedStart, modifiedEnd); is {
			p.Modified, _ = dataone.ParseTime(at) // a time that does not parse gives another checksum
		}
	}
	if len(entries) < 2 || entries[0].ID != m.Identifier {
		return p, false
	}
	p.ID, p.Metadata, p.Files = m.Identifier, entries[1], entries[2:]
	if int64(len(entries))*int64(len(p.CN)) > m.Size { // which would be written at great length
		return p, false
	}
	hasher, err := dataone.NewHasher(m.Checksum.Algorithm)
	if err != nil {
		return p, false
	}
	p.write(hasher)
	return p, hasher.Checksum().Equal(m.Checksum)
}

// members returns what parsing the package's map would.
func (p Package) members() []Member {
	entries := append([]Entry{p.Metadata}, p.Files...)
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.ID, b.ID) })
	members, ids := make([]Member, len(entries)), make([]string, len(entries))
	for i, e := range entries {
		ids[i] = e.ID
		members[i] = Member{ID: e.ID, Aggregated: true, Path: e.Path, Fields: map[string][]string{"isDocumentedBy": {p.Metadata.ID}}}
		if e.ID == p.Metadata.ID {
			members[i].Fields["documents"] = ids
		}
	}
	return members
}

func between(line []byte, start, end string) (text string, found bool) {
	line, starts := bytes.CutPrefix(line, []byte(start))
	line, ends := bytes.CutSuffix(line, []byte(end))
	if !starts || !ends {
		return "", false
	}
	return html.UnescapeString(string(line)), true
}
