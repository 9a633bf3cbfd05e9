package cnapi

import (
	"cmp"
	"encoding/json"
	"net/http"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
)

// A batch's answer is sent in pieces of these sizes, each from one view of the state.
const (
	smallPiece = 256 << 10
	largePiece = httpapi.MaxAnswerPiece
)

func (a *cnAPI) resolve(c *call) error {
	id := c.PathID()
	list, err := query(a, c, func(v *fsm.View) (*dataone.ObjectLocationList, error) {
		list, err := v.Resolve(c.caller, id)
		if err == nil && c.Route.API == httpapi.V1 {
			locateInVersion1(v, list)
		}
		return list, err
	})
	if err != nil {
		return err
	}
	c.Writer.Header()["Location"] = []string{list.Locations[0].URL}
	return c.Reply(http.StatusSeeOther, list)
}

func (a *cnAPI) batchResolve(c *call) error {
	ids, size := c.ReadBatch(), smallPiece
	if len(ids)*1024 > smallPiece {
		size = largePiece
		c.NoteError(c.ReserveMemory(2 * largePiece))
	}
	for piece := []byte(`{"results":[`); ; piece = piece[:0] {
		err := a.read(c, func(v *fsm.View) (err error) {
			piece, ids, err = appendResolved(c, v, piece, size, ids)
			return err
		})
		if err != nil {
			return err
		}
		if len(ids) == 0 {
			piece = append(piece, "]}\n"...)
		}
		if len(ids) == 0 && !c.Answered {
			c.Send(http.StatusOK, httpapi.TypeJSON, piece)
			return nil
		}
		c.Writer.Header()["Content-Type"], c.Answered = httpapi.TypeJSON, true
		if err := c.SendPart(piece); err != nil || len(ids) == 0 {
			return err
		}
	}
}

// appendResolved answers for identifiers until a piece is full, and returns the rest.
func appendResolved(c *call, v *fsm.View, piece []byte, size int, ids []string) (_ []byte, rest []string, err error) {
	answers := map[string][]byte{}
	for ; len(ids) > 0 && len(piece) < size && err == nil; ids = ids[1:] {
		id := ids[0]
		if answers[id] == nil {
			answers[id], err = json.Marshal(resolveOne(c, v, id))
		}
		piece = append(piece, answers[id]...)
		if len(ids) > 1 {
			piece = append(piece, ',')
		}
		err = cmp.Or(err, c.Context().Err())
	}
	return piece, ids, err
}

func resolveOne(c *call, v *fsm.View, id string) dataone.Document {
	list, err := v.Resolve(c.caller, id)
	if err != nil {
		return c.Exception(cmp.Or(dataone.CheckIdentifier(id), err)).About(id)
	}
	return list
}

// locateInVersion1 points a list at version 1, on the nodes that serve it.
func locateInVersion1(v *fsm.View, list *dataone.ObjectLocationList) {
	for i, at := range list.Locations {
		n, err := v.Node(at.NodeIdentifier)
		if err == nil && (n.Document.Service("MNRead", "v1") != nil || n.Document.Service("CNRead", "v1") != nil) {
			list.Locations[i].Versions = []string{"v1"}
			list.Locations[i].URL = at.BaseURL + "/v1/object/" + dataone.EscapePath(list.Identifier)
		}
	}
}
