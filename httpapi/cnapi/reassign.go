package cnapi

import (
	"sync"

	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/reassign"
	"github.com/cairn-federation/cairn/internal/cn/restore"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

type reassignRoutes struct{ *cnAPI }

func (a reassignRoutes) table() []route {
	return []route{
		{API: httpapi.Unversioned, Pattern: "POST /cluster/reassignments", Name: "Cairn.reassign", Least: httpapi.Administrator,
			Body: httpapi.FormBody, Params: "from! to! dryRun after", Returns: "JSON", Handle: a.reassign},
	}
}

func (a reassignRoutes) reassign(c *call) error {
	r := api.Reassignment{From: c.Subject("from"), To: c.Subject("to"), DryRun: c.Boolean("dryRun", false), After: c.Optional("after")}
	if c.Err != nil {
		return c.Err
	}
	ctx := restore.OnUnkept(c.Context(), sync.OnceFunc(c.markUnkept)) // Several changes may say so at once.
	page, err := reassign.Page(ctx, a.State, c.caller, r)
	if err != nil {
		return err
	}
	return c.ReplyJSON(page)
}
