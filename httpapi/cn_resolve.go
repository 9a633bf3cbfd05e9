package httpapi

import (
	"cmp"
	"encoding/json"
	"net/http"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

// A batch's answer is sent in pieces of these sizes, each from one view of the state.
const (
	smallPiece = 256 << 10
	largePiece = 8 << 20
)

func (a *cnAPI) resolve(c *call) error {
	id := c.pathID()
	list, err := query(a, c, func(v *fsm.View) (*dataone.ObjectLocationList, error) {
		list, err := v.Resolve(c.caller, id)
		if err == nil && c.route.api == v1 {
			locateInVersion1(v, list)
		}
		return list, err
	})
	if err != nil {
		return err
	}
	c.w.Header()["Location"] = []string{list.Locations[0].URL}
	return c.reply(http.StatusSeeOther, list)
}

func (a *cnAPI) batchResolve(c *call) error {
	ids, size := c.batch(), smallPiece
	if len(ids)*1024 > smallPiece {
		size = largePiece
		c.note(c.spend(2 * largePiece))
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
		if len(ids) == 0 && !c.answered {
			c.send(http.StatusOK, typeJSON, piece)
			return nil
		}
		c.w.Header()["Content-Type"], c.answered = typeJSON, true
		if err := c.write(piece); err != nil || len(ids) == 0 {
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
		err = cmp.Or(err, c.ctx().Err())
	}
	return piece, ids, err
}

func resolveOne(c *call, v *fsm.View, id string) dataone.Document {
	list, err := v.Resolve(c.caller, id)
	if err != nil {
		return c.exception(cmp.Or(dataone.CheckIdentifier(id), err)).About(id)
	}
	return list
}
