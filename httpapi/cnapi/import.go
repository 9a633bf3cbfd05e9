package cnapi

import (
	"encoding/json"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

type importRoutes struct{ *cnAPI }

func (a importRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "POST " + portable.PathProbe, Name: "Cairn.probeImport", Least: httpapi.Administrator,
			Body: httpapi.BatchBody, Action: "import", Params: "=probes", Returns: "JSON", Handle: httpapi.JSONHandler(a.probe)},
		{API: httpapi.V2, Pattern: "POST " + portable.PathImport, Name: "Cairn.import", Least: httpapi.Administrator,
			Body: httpapi.BatchBody, Action: "import", Params: "=shipment", Returns: "JSON", Handle: a.ship},
		{API: httpapi.V2, Pattern: "POST " + portable.PathRecords, Name: "Cairn.importFederation", Least: httpapi.Administrator,
			Body: httpapi.BatchBody, Action: "import", Params: "?dryRun =records", Returns: "JSON", Handle: httpapi.JSONHandler(a.records)},
	}
}

func (a importRoutes) probe(c *call, probes []portable.Probe) ([]portable.Verdict, error) {
	if len(probes) > portable.MaxAtOnce {
		return nil, dataone.InvalidRequest.Errorf("ask about at most %d objects at once", portable.MaxAtOnce)
	}
	return query(a, c, func(v *fsm.View) ([]portable.Verdict, error) { return v.Prospects(c.caller, probes) })
}

// ship is not bound to the usual number of values in JSON, since a dataset comes with the list of all its files.
func (a importRoutes) ship(c *call) error {
	c.Form = map[string][]byte{}
	var shipment portable.Shipment
	if err := json.NewDecoder(c.Body()).Decode(&shipment); err != nil {
		return dataone.InvalidRequest.Errorf("the body is no shipment in JSON: %s", dataone.Describe(err))
	}
	if err := a.Datasets.Import(c.Context(), c.changeRequest(), shipment); err != nil {
		return err
	}
	return c.ReplyJSON(struct{}{})
}

func (a importRoutes) records(c *call, records portable.Records) ([]portable.Conflict, error) {
	op, isDryRun := &fsm.ImportRecords{Records: records}, c.Boolean("dryRun", false)
	conflicts, err := query(a, c, func(v *fsm.View) ([]portable.Conflict, error) { return op.Conflicts(v, c.caller) })
	if err != nil || isDryRun {
		return conflicts, err
	}
	return conflicts, a.do(c, op)
}
