package scimeta

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/cairn-federation/cairn/internal/domain/formatlist"
)

// readJSON reads schema.org's JSON-LD, of which an RO-Crate is a kind, or a Data Package.
func readJSON(content io.ReadSeeker, formatID string, f Fields) (*Dataset, error) {
	p, top, err := pruneJSON(content, f != nil, "")
	if err == nil && p.crateRoot != "" && !p.isWanted(top.dataset()) { // the crate named its root too late
		p, top, err = pruneJSON(content, f != nil, p.crateRoot)
	}
	if err != nil {
		return nil, err
	}
	var d *Dataset
	switch found := top.dataset(); {
	case found != nil:
		g := &graph{nodes: p.nodes}
		if d = g.dataset(found[0]); f != nil {
			g.fields(f, found[0], d)
		}
	case p.crateRoot != "":
		return nil, fmt.Errorf("the crate is about %.100q, and no entity with that @id has the @type Dataset", p.crateRoot)
	case len(top) == 1 && (formatID == formatlist.DataPackage || isDataPackage(top[0])):
		if d = readDataPackage(top[0]); f != nil {
			f.setCreators(d.Creators)
		}
	default:
		return nil, errors.New(`the JSON has no "@type": "Dataset" as in schema.org and RO-Crate, ` +
			`and no "resources" as in a Data Package`)
	}
	if f != nil {
		f.set("text", p.all.words.String())
	}
	return d, nil
}

func pruneJSON(content io.ReadSeeker, withText bool, crateRoot string) (*jsonPruner, value, error) {
	text, err := reopen(content)
	if err != nil {
		return nil, nil, err
	}
	p := newJSONPruner(text)
	if p.crateRoot = crateRoot; withText {
		p.all = &fullText{unsearched: unsearchedKeys}
	}
	top, err := p.read(0, true, true)
	if err != nil {
		return nil, nil, locate(content, p.InputOffset(), err)
	}
	return p, top, nil
}

// locate reads a document again up to the token at which the decoder stopped, to name the line and the likely slip.
func locate(content io.ReadSeeker, offset int64, fault error) error {
	text, err := reopen(content)
	if err != nil {
		return err
	}
	line, lastLine := 1, 1 // the second is that of the last character that is no space
	var last, next byte
	for at := int64(0); next == 0; at++ {
		b, err := text.ReadByte()
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return fmt.Errorf("line %d: %w", line, err)
		case err != nil:
			return fmt.Errorf("line %d: the JSON ends before all its quotes and brackets are closed", lastLine)
		case b == '\n':
			line++
		case bytes.IndexByte([]byte(" \t\r"), b) >= 0:
		case at >= offset:
			next = b
		default:
			last, lastLine = b, line
		}
	}
	var syntax *json.SyntaxError
	switch {
	case errors.Is(fault, io.ErrUnexpectedEOF):
		return fmt.Errorf("line %d: the JSON ends before all its quotes and brackets are closed", line)
	case !errors.As(fault, &syntax):
		return fmt.Errorf("line %d: %w", line, fault)
	case last == ',' && (next == '}' || next == ']'):
		return fmt.Errorf("line %d: a trailing comma comes before %q; remove it", lastLine, next)
	case next == '/' || next == '#':
		return fmt.Errorf("line %d: JSON has no comments; remove this one", line)
	case next == '\'' || next == "“"[0]:
		return fmt.Errorf(`line %d: JSON takes only straight double quotes (")`, line)
	case strings.IndexByte(`"{[`, next) >= 0 && strings.IndexByte(",:[{", last) < 0:
		return fmt.Errorf("line %d: a comma or a colon is missing after this", lastLine)
	}
	return fmt.Errorf("line %d: %w", line, fault)
}
