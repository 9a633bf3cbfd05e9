package dataone

import "slices"

// The documents that version 1 has in another form. The rest are the same in both.
type (
	v1SystemMetadata   SystemMetadata
	v1Node             Node
	v1NodeList         NodeList
	v1ObjectFormat     ObjectFormat
	v1ObjectFormatList ObjectFormatList
	v1Log              Log
)

func (*v1SystemMetadata) root() (string, string)   { return "systemMetadata", namespaceV1 }
func (*v1Node) root() (string, string)             { return "node", namespaceV1 }
func (*v1NodeList) root() (string, string)         { return "nodeList", namespaceV1 }
func (*v1ObjectFormat) root() (string, string)     { return "objectFormat", namespaceV1 }
func (*v1ObjectFormatList) root() (string, string) { return "objectFormatList", namespaceV1 }
func (*v1Log) root() (string, string)              { return "log", namespaceV1 }

// InVersion1 returns a document as version 1 of the API has it, without what version 2
// added. A log must hold only the events that version 1 names.
func InVersion1(doc Document) Document {
	switch doc := doc.(type) {
	case *SystemMetadata:
		m := v1SystemMetadata(*doc)
		m.SeriesID, m.MediaType, m.FileName = "", nil, ""
		return &m
	case *Node:
		return new(v1Node(nodeInVersion1(*doc)))
	case *NodeList:
		return &v1NodeList{Nodes: each(doc.Nodes, nodeInVersion1)}
	case *ObjectFormat:
		return new(v1ObjectFormat(formatInVersion1(*doc)))
	case *ObjectFormatList:
		return &v1ObjectFormatList{Slice: doc.Slice, Formats: each(doc.Formats, formatInVersion1)}
	case *Log:
		return (*v1Log)(doc)
	}
	return doc
}

func nodeInVersion1(n Node) Node {
	n.Properties = nil
	return n
}

func formatInVersion1(f ObjectFormat) ObjectFormat {
	f.MediaType, f.Extension = nil, ""
	return f
}

func each[T any](items []T, change func(T) T) []T {
	items = slices.Clone(items)
	for i := range items {
		items[i] = change(items[i])
	}
	return items
}
