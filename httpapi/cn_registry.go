package httpapi

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

func (a *cnAPI) registryRoutes() []route {
	capabilities := func(c *call) error { return c.answer(new(a.cn.Document()), nil) }
	return []route{
		{"GET /cn", "CNCore.getCapabilities", "", "Node", capabilities},
		{"GET /cn/v2/", "CNCore.getCapabilities", "", "Node", capabilities},
		{"GET monitor/ping", "CNCore.ping", "", "", ping},
		{"GET node", "CNCore.listNodes", "?consistency", "NodeList", a.listNodes},
		{"GET node/{nodeid}", "CNRegister.getNodeCapabilities", "?consistency", "Node", a.getNode},
		{"POST node", "CNRegister.register", "@node!", "NodeReference", func(c *call) error {
			op := new(fsm.RegisterNode)
			c.document(&op.Document, "node")
			return c.answer(&dataone.NodeReference{Value: op.Document.Identifier}, a.do(c, op))
		}},
		{"PUT node/{nodeid}", "CNRegister.updateNodeCapabilities", "@node!", "", func(c *call) error {
			op := new(fsm.UpdateNode)
			if c.document(&op.Document, "node"); op.Document.Identifier != c.id {
				c.note(dataone.InvalidRequest.Errorf("the path and the document name different nodes"))
			}
			return a.do(c, op)
		}},
		{"GET formats", "CNCore.listFormats", "?consistency", "ObjectFormatList", a.listFormats},
		{"GET formats/{formatId}", "CNCore.getFormat", "?consistency", "ObjectFormat", a.getFormat},
		{"PUT formats", "Cairn.importFormats", "@formats!", "", func(c *call) error {
			var list dataone.ObjectFormatList
			c.document(&list, "formats")
			return a.do(c, &fsm.ImportFormats{Formats: list.Formats})
		}},
	}
}

func (a *cnAPI) listNodes(c *call) error {
	return c.answer(query(a, c, func(v *fsm.View) (*dataone.NodeList, error) {
		list, listed := new(dataone.NodeList), false
		for _, n := range v.Nodes() {
			if n.Active() {
				list.Nodes, listed = append(list.Nodes, n.Published()), listed || n.Identifier() == a.nodeID
			}
		}
		if !listed { // it has only just joined
			list.Nodes = append(list.Nodes, a.cn.Document())
		}
		return list, nil
	}))
}

// visibleNode hides a node that waits for approval from all but its registrar
// and administrators.
func visibleNode(n *fsm.Node, c fsm.Caller) bool {
	return n.Approved || c.Role == fsm.Administrator || c.Subject == n.Registrar
}

func (a *cnAPI) getNode(c *call) error {
	return c.answer(query(a, c, func(v *fsm.View) (*dataone.Node, error) {
		n, err := v.Node(c.id)
		switch {
		case c.id == a.nodeID:
			return new(a.cn.Document()), nil
		case err != nil:
			return nil, err
		case !visibleNode(n, c.caller):
			return nil, dataone.NotFound.Errorf("the node waits for an administrator's approval")
		}
		return new(n.Published()), nil
	}))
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
