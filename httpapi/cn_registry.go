package httpapi

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

func (a *cnAPI) registryRoutes() []route {
	capabilities := func(c *call) error { return c.answer(new(a.cn.Document()), nil) }
	return []route{
		{api: unversioned, pattern: "GET /cn", name: "CNCore.getCapabilities", least: anyone, body: noBody,
			returns: "Node", handle: capabilities},
		{api: both, pattern: "GET ", name: "CNCore.getCapabilities", least: anyone, body: noBody,
			returns: "Node", handle: capabilities},
		{api: both, pattern: "GET monitor/ping", name: "CNCore.ping", least: anyone, body: noBody,
			traits: stateless, handle: ping},
		{api: both, pattern: "GET node", name: "CNCore.listNodes", least: anyone, body: noBody,
			params: "?consistency", returns: "NodeList", handle: a.listNodes},
		{api: both, pattern: "GET node/{nodeid}", name: "CNRegister.getNodeCapabilities", least: anyone, body: noBody,
			params: "?consistency", returns: "Node", handle: a.getNode},
		{api: both, pattern: "POST node", name: "CNRegister.register", least: signedIn, body: formBody,
			params: "@node!", returns: "NodeReference", handle: func(c *call) error {
				op := new(fsm.RegisterNode)
				c.document(&op.Document, "node")
				return c.answer(&dataone.NodeReference{Value: op.Document.Identifier}, a.do(c, op))
			}},
		{api: both, pattern: "PUT node/{nodeid}", name: "CNRegister.updateNodeCapabilities", least: signedIn, body: formBody,
			params: "@node!", handle: func(c *call) error {
				op := new(fsm.UpdateNode)
				c.document(&op.Document, "node")
				if op.Document.Identifier != c.id {
					c.note(dataone.InvalidRequest.Errorf("the path and the document name different nodes"))
				}
				return a.do(c, op)
			}},
		{api: both, pattern: "GET formats", name: "CNCore.listFormats", least: anyone, body: noBody,
			params: "?consistency", returns: "ObjectFormatList", handle: a.listFormats},
		{api: both, pattern: "GET formats/{formatId}", name: "CNCore.getFormat", least: anyone, body: noBody,
			params: "?consistency", returns: "ObjectFormat", handle: a.getFormat},
		{api: v2, pattern: "PUT formats", name: "Cairn.importFormats", least: administrator, body: formBody,
			params: "@formats!", handle: func(c *call) error {
				var list dataone.ObjectFormatList
				c.document(&list, "formats")
				return a.do(c, &fsm.ImportFormats{Formats: list.Formats})
			}},
	}
}

func (a *cnAPI) listNodes(c *call) error {
	return c.answer(query(a, c, func(v *fsm.View) (*dataone.NodeList, error) { return a.cn.NodeList(v), nil }))
}

func (a *cnAPI) getNode(c *call) error {
	return c.answer(query(a, c, func(v *fsm.View) (*dataone.Node, error) { return a.cn.NodeDocument(v, c.caller, c.id) }))
}

func (a *cnAPI) listFormats(c *call) error {
	return c.answer(query(a, c, func(v *fsm.View) (*dataone.ObjectFormatList, error) {
		formats := v.Formats()
		return &dataone.ObjectFormatList{Slice: dataone.Slice{Count: len(formats), Total: len(formats)}, Formats: formats}, nil
	}))
}

func (a *cnAPI) getFormat(c *call) error {
	return c.answer(query(a, c, func(v *fsm.View) (*dataone.ObjectFormat, error) {
		format, listed := v.Format(c.id)
		if !listed {
			return nil, dataone.NotFound.Errorf("the format %.200q is not listed; objects may still use it, and count as data", c.id)
		}
		return &format, nil
	}))
}
