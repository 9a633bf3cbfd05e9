package cnapi

import (
	"cmp"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/domain/pasted"
)

// Pages and the command take identifiers as people paste them. All other routes take them exactly.

type identifyRoutes struct{ *cnAPI }

func (a identifyRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "POST " + pasted.Path, Name: "Cairn.batchIdentify", Least: httpapi.Anyone,
			Body: httpapi.BatchBody, Params: "=ids", Returns: "JSON", Traits: httpapi.NamesNobody, Handle: a.batchIdentify},
	}
}

func (a identifyRoutes) batchIdentify(c *call) error {
	texts := c.ReadBatch()
	bytes := 0
	for _, text := range texts {
		bytes += len(text)
	}
	if len(texts) > pasted.MaxTexts || bytes > pasted.MaxBytes {
		return dataone.InvalidRequest.Errorf("at most %d texts, of %d KiB in all, are identified at once; split them",
			pasted.MaxTexts, pasted.MaxBytes>>10)
	}
	c.ReserveMemoryForPage(len(texts))
	meanings, err := a.identify(c, texts...)
	if err != nil {
		return err
	}
	return c.ReplyJSON(pasted.Answer{Results: meanings})
}

func (a *cnAPI) identify(c *call, texts ...string) ([]pasted.Meaning, error) {
	return query(a, c, func(v *fsm.View) ([]pasted.Meaning, error) {
		meanings := make([]pasted.Meaning, len(texts))
		for i, text := range texts {
			meanings[i].Identifiers = append([]string{}, v.IdentifyPasted(c.beyondTheNode(), pasted.Readings(text))...)
			if err := c.Context().Err(); err != nil {
				return nil, err
			}
		}
		return meanings, nil
	})
}

// lookUpPasted is lookUpVersion for a page. It makes the call's ID the identifier that the path stands for.
func (a *cnAPI) lookUpPasted(c *call) (*fsm.Object, error) {
	if err := a.chooseLink(c); err != nil {
		return nil, err
	}
	if dataone.CheckIdentifier(c.ID) == nil {
		if o, err := a.lookUpVersion(c); !errors.Is(err, dataone.NotFound) {
			return o, err
		}
	}
	meanings, err := a.identify(c, c.ID)
	if err != nil {
		return nil, err
	}
	id, err := meanings[0].One(c.ID)
	if err != nil {
		return nil, err
	}
	c.ID = cmp.Or(id, c.ID)
	return a.lookUpVersion(c)
}
