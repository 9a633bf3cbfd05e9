package cnapi

import (
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

type reportRoutes struct{ *cnAPI }

func (a reportRoutes) table() []route {
	return []route{
		{API: httpapi.Unversioned, Pattern: "GET /cluster/report", Name: "Cairn.federationReport", Least: httpapi.Administrator,
			Body: httpapi.NoBody, Params: "?fromDate ?toDate", Returns: "JSON", Handle: a.report},
	}
}

func (a reportRoutes) report(c *call) error {
	period := api.Period{From: c.Time("fromDate"), To: c.Time("toDate")}
	if c.Err != nil {
		return c.Err
	}
	c.ClearWriteDeadline()
	report, err := a.Reporter.Report(c.Context(), c.caller, period)
	if err != nil {
		return err
	}
	return c.ReplyJSON(report)
}
