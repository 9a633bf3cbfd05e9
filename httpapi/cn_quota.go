package httpapi

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/text/bytesize"
)

func (a *cnAPI) quotaRoutes() []route {
	return []route{
		{api: v2, pattern: "GET quota", name: "Cairn.quota", least: signedIn, body: noBody,
			action: "see a quota", params: "?subject", returns: "JSON", handle: a.quota},
		{api: v2, pattern: "GET quota/drafts", name: "Cairn.listDrafts", least: signedIn, body: noBody,
			action: "list drafts", params: "?subject ?after", returns: "JSON", handle: a.listDrafts},
		{api: v2, pattern: "DELETE quota/drafts", name: "Cairn.clearDrafts", least: signedIn, body: noBody,
			action: "clear drafts", params: "?subject", handle: func(c *call) error {
				return a.do(c, &fsm.ClearDrafts{Subject: c.optional("subject")})
			}},
		{api: unversioned, pattern: "GET /cluster/quotas", name: "Cairn.listQuotas", least: administrator, body: noBody,
			params: "?after", returns: "JSON", handle: a.listQuotas},
		{api: unversioned, pattern: "POST /cluster/quotas", name: "Cairn.setQuota", least: administrator, body: formBody,
			params: "subject! quota!", handle: a.setQuota},
		{api: v2, pattern: "GET " + mnproto.PathRoom, name: "Cairn.memberRoom", least: relayedClient, body: noBody,
			params: "?id", returns: "JSON", traits: betweenNodes | certifiable | uploading, handle: a.roomFor},
		{api: v2, pattern: "POST " + mnproto.PathBeginUpload, name: "Cairn.memberBeginUpload", least: relayedClient,
			body:   messageBody,
			params: "=upload", returns: "JSON", traits: betweenNodes | certifiable | uploading, handle: answering(a.beginUpload)},
		{api: v2, pattern: "POST " + mnproto.PathUploads, name: "Cairn.memberUploads", least: memberNode, body: accountBody,
			params: "=names", returns: "JSON", traits: betweenNodes, handle: answering(a.compareUploads)},
	}
}

// quotaPage is how many subjects or drafts an answer lists.
const quotaPage = 256

func (a *cnAPI) quota(c *call) error {
	subject := c.optional("subject")
	return queryJSON(a, c, func(v *fsm.View) (fsm.QuotaReport, error) { return v.Quota(c.caller, subject) })
}

func (a *cnAPI) listQuotas(c *call) error {
	after := c.optional("after")
	return queryJSON(a, c, func(v *fsm.View) ([]fsm.QuotaReport, error) { return v.Quotas(after, quotaPage) })
}

func (a *cnAPI) listDrafts(c *call) error {
	subject, after := c.optional("subject"), c.optional("after")
	return queryJSON(a, c, func(v *fsm.View) (fsm.DraftList, error) { return v.Drafts(c.caller, subject, after, quotaPage) })
}

func (a *cnAPI) setQuota(c *call) error {
	op := &fsm.SetQuota{Subject: c.subject("subject")}
	if text := c.required("quota"); text != "default" && c.err == nil {
		bytes, err := bytesize.Parse(text)
		if err != nil {
			return dataone.InvalidRequest.Errorf("quota: %v", err)
		}
		op.Bytes = &bytes
	}
	return a.do(c, op)
}

func (a *cnAPI) roomFor(c *call) error {
	pid := c.optional("id")
	return queryJSON(a, c, func(v *fsm.View) (mnproto.Room, error) {
		return mnproto.Room{Subject: c.caller.Subject, Bytes: v.RoomFor(c.caller, pid)}, v.MayCreate(c.caller)
	})
}

func (a *cnAPI) beginUpload(c *call, upload mnproto.Upload) (struct{}, error) {
	return struct{}{}, a.do(c, &fsm.BeginUpload{Name: upload.Name, Size: upload.Size})
}

// compareUploads adds to the log only if some upload has ended.
func (a *cnAPI) compareUploads(c *call, names []string) (cleared []string, err error) {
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
