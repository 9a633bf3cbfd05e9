package cnapi

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
)

type registryRoutes struct{ *cnAPI }

func (a registryRoutes) table() []route {
	capabilities := func(c *call) error { return c.Answer(new(a.Directory.Document()), nil) }
	return []route{
		{API: httpapi.Unversioned, Pattern: "GET /cn", Name: "CNCore.getCapabilities", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "Node", Handle: capabilities},
		{API: httpapi.BothVersions, Pattern: "GET ", Name: "CNCore.getCapabilities", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "Node", Handle: capabilities},
		{API: httpapi.BothVersions, Pattern: "GET monitor/ping", Name: "CNCore.ping", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Traits: httpapi.Stateless, Handle: ping},
		{API: httpapi.BothVersions, Pattern: "GET node", Name: "CNCore.listNodes", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?consistency", Returns: "NodeList", Handle: a.listNodes},
		{API: httpapi.BothVersions, Pattern: "GET node/{nodeid}", Name: "CNRegister.getNodeCapabilities",
			Least: httpapi.Anyone, Body: httpapi.NoBody, Params: "?consistency", Returns: "Node", Handle: a.getNode},
		{API: httpapi.BothVersions, Pattern: "POST node", Name: "CNRegister.register", Least: httpapi.SignedIn,
			Body: httpapi.FormBody, Params: "@node!", Returns: "NodeReference", Handle: func(c *call) error {
				op := new(fsm.RegisterNode)
				c.ReadDocument(&op.Document, "node")
				return c.Answer(&dataone.NodeReference{Value: op.Document.Identifier}, a.do(c, op))
			}},
		{API: httpapi.BothVersions, Pattern: "PUT node/{nodeid}", Name: "CNRegister.updateNodeCapabilities",
			Least: httpapi.SignedIn, Body: httpapi.FormBody, Params: "@node!", Handle: func(c *call) error {
				op := new(fsm.UpdateNode)
				c.ReadDocument(&op.Document, "node")
				if op.Document.Identifier != c.ID {
					c.NoteError(dataone.InvalidRequest.Errorf("the path and the document name different nodes"))
				}
				return a.do(c, op)
			}},
		{API: httpapi.BothVersions, Pattern: "GET formats", Name: "CNCore.listFormats", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?consistency", Returns: "ObjectFormatList", Handle: a.listFormats},
		{API: httpapi.BothVersions, Pattern: "GET formats/{formatId}", Name: "CNCore.getFormat", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?consistency", Returns: "ObjectFormat", Handle: a.getFormat},
		{API: httpapi.V2, Pattern: "PUT formats", Name: "Cairn.importFormats", Least: httpapi.Administrator,
			Body: httpapi.FormBody, Params: "@formats!", Handle: func(c *call) error {
				var list dataone.ObjectFormatList
				c.ReadDocument(&list, "formats")
				return a.do(c, &fsm.ImportFormats{Formats: list.Formats})
			}},
	}
}

func (a registryRoutes) listNodes(c *call) error {
	return c.Answer(query(a, c, func(v *fsm.View) (*dataone.NodeList, error) { return a.Directory.NodeList(v), nil }))
}

func (a registryRoutes) getNode(c *call) error {
	return c.Answer(query(a, c, func(v *fsm.View) (*dataone.Node, error) { return a.Directory.NodeDocument(v, c.caller, c.ID) }))
}

func (a registryRoutes) listFormats(c *call) error {
	return c.Answer(query(a, c, func(v *fsm.View) (*dataone.ObjectFormatList, error) {
		formats := v.Formats()
		return &dataone.ObjectFormatList{Slice: dataone.Slice{Count: len(formats), Total: len(formats)}, Formats: formats}, nil
	}))
}

func (a registryRoutes) getFormat(c *call) error {
	return c.Answer(query(a, c, func(v *fsm.View) (*dataone.ObjectFormat, error) {
		format, listed := v.Format(c.ID)
		if !listed {
			return nil, dataone.NotFound.Errorf("the format %.200q is not listed; objects may still use it, and count as data",
				c.ID)
		}
		return &format, nil
	}))
}

func ping(*call) error { return nil } // the Date header is the answer
