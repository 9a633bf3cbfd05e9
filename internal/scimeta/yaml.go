package scimeta

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/cairn-federation/cairn/internal/text/decode"
)

// maxYAML is the largest document in YAML, which is read whole.
const maxYAML = 256 << 10

// yamlTurn has one document in memory at a time, since its tree may take a hundred times its size, which Cost
// does not count.
var yamlTurn sync.Mutex

// forbiddenInYAML finds a control character, or a no-break space where YAML needs a space. The library would
// not name the line of the first, and takes the second for part of a key.
var forbiddenInYAML = regexp.MustCompile(`[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]|` +
	`(?m)^[ -]*(?:[a-z-]+:\x{a0}[\w"']|\x{a0}[\x{a0} -]*[a-z-]+:)`)

// yamlValue is a node with the aliases followed. Its zero value is one that is absent.
type yamlValue struct{ *yaml.Node }

// readYAML gives use a document whose aliases, if they were written out, would stay within the limits of a view.
func readYAML(content io.Reader, all *fullText, use func(top yamlValue) error) error {
	text, err := io.ReadAll(io.LimitReader(decode.Reader(content), maxYAML+1))
	if err != nil {
		return fmt.Errorf("line %d: %w", 1+strings.Count(string(text), "\n"), err)
	}
	if len(text) > maxYAML {
		return fmt.Errorf("YAML is read up to %d KiB", maxYAML>>10)
	}
	if at := forbiddenInYAML.FindIndex(text); at != nil {
		line := 1 + bytes.Count(text[:at[0]], []byte("\n"))
		return fmt.Errorf("line %d: YAML does not take the invisible character in %+q; remove it or type a space",
			line, text[at[0]:at[1]])
	}
	yamlTurn.Lock()
	defer yamlTurn.Unlock()
	var document yaml.Node
	if err := yaml.Unmarshal(text, &document); err != nil {
		return explainYAML(err)
	}
	if len(document.Content) == 0 {
		return errors.New("it is empty")
	}
	walk := yamlWalk{all: all}
	if err := walk.visit(document.Content[0], 0); err != nil {
		return err
	}
	return use(followed(document.Content[0]))
}

// yamlAdvice adds the usual fix to the library's messages.
var yamlAdvice = map[string]string{
	"mapping values are not allowed": "put a text that has a colon in quotes, and check the indentation",
	"cannot start any token":         "indent with spaces and not tabs, and put a text that begins with @ in quotes",
	"tab character":                  "indent with spaces",
	"did not find expected":          "check the indentation and the quotes from there on",
	"could not find expected":        "write each line as key: value, with a space after the colon",
	"unexpected end of stream":       "close the quotes",
}

func explainYAML(err error) error {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	if !strings.HasPrefix(message, "line ") && !strings.Contains(message, "anchor") && !strings.Contains(message, "control") {
		message = "line 1: " + message // the library numbers only the later lines
	}
	for symptom, advice := range yamlAdvice {
		if strings.Contains(message, symptom) {
			return fmt.Errorf("%s; %s", message, advice)
		}
	}
	return errors.New(message)
}

// yamlWalk counts each node as often as aliases lead to it, and gathers the words for the index.
type yamlWalk struct {
	spent allowance
	all   *fullText
}

func (w *yamlWalk) visit(n *yaml.Node, depth int) error {
	w.spent = w.spent.plus(allowance{len(n.Value), 1})
	switch {
	case depth > maxDepth:
		return fmt.Errorf("line %d: it nests more than %d deep", n.Line, maxDepth)
	case !w.spent.within(fullAllowance):
		return fmt.Errorf("line %d: with its aliases written out, it has more than %d values or %d MiB",
			n.Line, maxValues, maxText>>20)
	case n.Kind == yaml.AliasNode:
		return w.visit(n.Alias, depth+1)
	}
	w.all.add(n.Value)
	keys := map[string]bool{}
	for i, child := range n.Content {
		if isKey := n.Kind == yaml.MappingNode && i%2 == 0; isKey && child.Kind == yaml.ScalarNode {
			if keys[child.Value] && child.Value != "<<" {
				return fmt.Errorf("line %d: the key %.50q is given twice; remove one, or begin a new item with a dash",
					child.Line, child.Value)
			}
			keys[child.Value] = true
		} else if err := w.visit(child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func followed(n *yaml.Node) yamlValue {
	for n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	if n.Tag == "!!null" && n.Value != "Null" { // which is also a family name
		return yamlValue{}
	}
	return yamlValue{n}
}

func (v yamlValue) is(kind yaml.Kind) bool { return v.Node != nil && v.Kind == kind }

// keys returns those of a mapping, without any that are merged into it.
func (v yamlValue) keys() (keys []*yaml.Node) {
	for i := 0; v.is(yaml.MappingNode) && i < len(v.Content); i += 2 {
		keys = append(keys, v.Content[i])
	}
	return keys
}

// get returns what a mapping has under a key, or else what a mapping that is merged into it has.
func (v yamlValue) get(key string) yamlValue {
	var merged []yamlValue
	for i, k := range v.keys() {
		switch under := followed(v.Content[2*i+1]); k.Value {
		case key:
			return under
		case "<<":
			merged = append(merged, under.list()...)
		}
	}
	for _, other := range merged {
		if found := other.get(key); found.Node != nil {
			return found
		}
	}
	return yamlValue{}
}

// list returns the items of a sequence, or a lone value as one item.
func (v yamlValue) list() (items []yamlValue) {
	if v.Node == nil {
		return nil
	}
	if !v.is(yaml.SequenceNode) {
		return []yamlValue{v}
	}
	return mapped(v.Content, followed)
}

// lines returns a scalar as it is written, so that the version 1.10 does not become 1.1.
func (v yamlValue) lines() string {
	if !v.is(yaml.ScalarNode) {
		return ""
	}
	return v.Value
}

func (v yamlValue) text() string { return tidy(v.lines()) }

func (v yamlValue) textOf(key string) string { return v.get(key).text() }
