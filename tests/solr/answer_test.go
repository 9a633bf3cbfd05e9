package solr

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"maps"
	"slices"
	"strconv"
)

// node is a part of an answer in any format. Its kind is an XML element's name or a JSON type.
type node struct {
	name, kind, value string
	children          []*node
}

func parse(format string, body []byte) (*node, error) {
	switch format {
	case "json":
		return parseJSON("", body)
	case "csv":
		return parseCSV(body)
	}
	var root xmlElement
	err := xml.Unmarshal(body, &root)
	return root.node(), err
}

type xmlElement struct {
	XMLName  xml.Name
	Name     string       `xml:"name,attr"`
	NumFound string       `xml:"numFound,attr"`
	Start    string       `xml:"start,attr"`
	Text     string       `xml:",chardata"`
	Children []xmlElement `xml:",any"`
}

// node gives a result the shape that it has in JSON.
func (e xmlElement) node() *node {
	n := &node{name: e.Name, kind: e.XMLName.Local}
	for _, child := range e.Children {
		n.children = append(n.children, child.node())
	}
	switch n.kind {
	case "result":
		n.children = []*node{{name: "docs", children: n.children}, {name: "numFound", value: e.NumFound}, {name: "start", value: e.Start}}
	case "response", "lst", "arr", "doc":
	default:
		n.value = e.Text
	}
	return n
}

func parseJSON(name string, raw json.RawMessage) (*node, error) {
	n := &node{name: name}
	raw = bytes.TrimSpace(raw)
	switch {
	case bytes.HasPrefix(raw, []byte("{")):
		return n, n.readObject(raw)
	case bytes.HasPrefix(raw, []byte("[")):
		return n, n.readArray(raw)
	case bytes.HasPrefix(raw, []byte(`"`)):
		n.kind = "string"
		return n, json.Unmarshal(raw, &n.value)
	}
	n.kind, n.value = "literal", string(raw)
	return n, nil
}

func (n *node) readObject(raw json.RawMessage) error {
	var members map[string]json.RawMessage
	if err := json.Unmarshal(raw, &members); err != nil {
		return err
	}
	n.kind = "object"
	for _, name := range slices.Sorted(maps.Keys(members)) {
		if err := n.addJSON(name, members[name]); err != nil {
			return err
		}
	}
	return nil
}

func (n *node) readArray(raw json.RawMessage) error {
	var items []json.RawMessage
	if err := json.Unmarshal(raw, &items); err != nil {
		return err
	}
	n.kind = "array"
	for _, item := range items {
		if err := n.addJSON("", item); err != nil {
			return err
		}
	}
	return nil
}

func (n *node) addJSON(name string, raw json.RawMessage) error {
	child, err := parseJSON(name, raw)
	n.children = append(n.children, child)
	return err
}

func parseCSV(body []byte) (*node, error) {
	rows, err := csv.NewReader(bytes.NewReader(body)).ReadAll()
	table := &node{kind: "table"}
	for _, row := range rows {
		cells := &node{kind: "row"}
		for i, cell := range row {
			cells.children = append(cells.children, &node{name: rows[0][i], kind: "cell", value: cell})
		}
		table.children = append(table.children, cells)
	}
	return table, err
}

// at returns the node at a path, or an empty one.
func (n *node) at(path ...string) *node {
	if len(path) == 0 {
		return n
	}
	for _, child := range n.children {
		if child.name == path[0] {
			return child.at(path[1:]...)
		}
	}
	return &node{}
}

func (n *node) drop(names ...string) {
	n.children = slices.DeleteFunc(n.children, func(child *node) bool { return slices.Contains(names, child.name) })
}

func (n *node) keep(names ...string) {
	n.children = slices.DeleteFunc(n.children, func(child *node) bool { return !slices.Contains(names, child.name) })
}

func (n *node) docs() []*node { return n.at("response", "docs").children }

func (n *node) found() int {
	count, _ := strconv.Atoi(n.at("response", "numFound").value) // none counts as zero
	return count
}

func (n *node) String() string {
	if len(n.children) == 0 {
		return fmt.Sprintf("%s<%s>%q", n.name, n.kind, n.value)
	}
	return fmt.Sprintf("%s<%s>%s", n.name, n.kind, n.children)
}
