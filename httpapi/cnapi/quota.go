package cnapi

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/text/bytesize"
)

type quotaRoutes struct{ *cnAPI }

func (a quotaRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "GET quota", Name: "Cairn.quota", Least: httpapi.SignedIn, Body: httpapi.NoBody,
			Action: "see a quota", Params: "?subject", Returns: "JSON", Handle: a.quota},
		{API: httpapi.V2, Pattern: "GET quota/drafts", Name: "Cairn.listDrafts", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Action: "list drafts", Params: "?subject ?after", Returns: "JSON", Handle: a.listDrafts},
		{API: httpapi.V2, Pattern: "DELETE quota/drafts", Name: "Cairn.clearDrafts", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Action: "clear drafts", Params: "?subject", Handle: func(c *call) error {
				return a.do(c, &fsm.ClearDrafts{Subject: c.Optional("subject")})
			}},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/quotas", Name: "Cairn.listQuotas", Least: httpapi.Administrator,
			Body: httpapi.NoBody, Params: "?after", Returns: "JSON", Handle: a.listQuotas},
		{API: httpapi.Unversioned, Pattern: "POST /cluster/quotas", Name: "Cairn.setQuota", Least: httpapi.Administrator,
			Body: httpapi.FormBody, Params: "subject! quota!", Handle: a.setQuota},
		{API: httpapi.V2, Pattern: "GET " + mnproto.PathRoom, Name: "Cairn.memberRoom", Least: httpapi.RelayedClient,
			Body: httpapi.NoBody, Params: "?id", Returns: "JSON",
			Traits: httpapi.BetweenNodes | httpapi.Certifiable | httpapi.Uploading, Handle: a.roomFor},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathBeginUpload, Name: "Cairn.memberBeginUpload",
			Least: httpapi.RelayedClient, Body: httpapi.MessageBody, Params: "=upload", Returns: "JSON",
			Traits: httpapi.BetweenNodes | httpapi.Certifiable | httpapi.Uploading,
			Handle: httpapi.JSONHandler(a.beginUpload)},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathUploads, Name: "Cairn.memberUploads", Least: httpapi.MemberNode,
			Body: httpapi.InventoryBody, Params: "=names", Returns: "JSON", Traits: httpapi.BetweenNodes,
			Handle: httpapi.JSONHandler(a.compareUploads)},
	}
}

// quotaPage is how many subjects or drafts an answer lists.
const quotaPage = 256

func (a quotaRoutes) quota(c *call) error {
	subject := c.Optional("subject")
	return queryJSON(a, c, func(v *fsm.View) (api.QuotaReport, error) { return v.Quota(c.caller, subject) })
}

func (a quotaRoutes) listQuotas(c *call) error {
	after := c.Optional("after")
	return queryJSON(a, c, func(v *fsm.View) ([]api.QuotaReport, error) { return v.Quotas(after, quotaPage) })
}

func (a quotaRoutes) listDrafts(c *call) error {
	subject, after := c.Optional("subject"), c.Optional("after")
	return queryJSON(a, c, func(v *fsm.View) (api.DraftList, error) { return v.Drafts(c.caller, subject, after, quotaPage) })
}

func (a quotaRoutes) setQuota(c *call) error {
	op := &fsm.SetQuota{Subject: c.Subject("subject")}
	if text := c.Required("quota"); text != "default" && c.Err == nil {
		bytes, err := bytesize.Parse(text)
		if err != nil {
			return dataone.InvalidRequest.Errorf("quota: %v", err)
		}
		op.Bytes = &bytes
	}
	return a.do(c, op)
}

func (a quotaRoutes) roomFor(c *call) error {
	pid := c.Optional("id")
	return queryJSON(a, c, func(v *fsm.View) (mnproto.Room, error) {
		return mnproto.Room{Subject: c.caller.Subject, Bytes: v.RoomFor(c.caller, pid)}, v.MayCreate(c.caller)
	})
}

func (a quotaRoutes) beginUpload(c *call, upload mnproto.Upload) (struct{}, error) {
	return struct{}{}, a.do(c, &fsm.BeginUpload{Name: upload.Name, Size: upload.Size})
}

// compareUploads adds to the log only if some upload has ended.
func (a quotaRoutes) compareUploads(c *call, names []string) (cleared []string, err error) {
	var ended []string
	err = a.read(c, func(v *fsm.View) error {
		ended, cleared = v.CompareUploads(c.caller.Subject, names)
		return nil
	})
	if err == nil && len(ended) > 0 {
		err = a.do(c, &fsm.EndUploads{Names: ended})
	}
	return cleared, err
}
