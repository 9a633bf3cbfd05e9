package httpapi

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// memberRoutes are what Cairn's own member nodes call.
func (a *cnAPI) memberRoutes() []route {
	return []route{
		{api: unversioned, pattern: "GET " + mnproto.PathKeys, name: "Cairn.keys", least: anyone, body: noBody,
			returns: "JSON", traits: stateless, handle: func(c *call) error { return replyJSON(c, a.cn.Keys()) }},
		{api: v2, pattern: "POST " + mnproto.PathEnrol, name: "Cairn.memberEnrol", least: memberNode, body: messageBody,
			params: "=enrolment", returns: "JSON", traits: betweenNodes | reporting, handle: answering(a.enrol)},
		{api: v2, pattern: "POST " + mnproto.PathDecide, name: "Cairn.memberDecide", least: memberNode, body: messageBody,
			params: "=questions", returns: "JSON", traits: betweenNodes | reporting, handle: answering(a.decide)},
		{api: v2, pattern: "GET " + mnproto.PathCreate, name: "Cairn.memberMayCreate", least: relayedClient, body: noBody,
			traits: betweenNodes | certifiable | uploading, handle: a.mayCreate},
		{api: v2, pattern: "POST " + mnproto.PathCreate, name: "Cairn.memberCreate", least: relayedClient, body: messageBody,
			params: "=creation", returns: "JSON", traits: betweenNodes | certifiable | uploading,
			handle: answering(a.registerCreation)},
		{api: v2, pattern: "POST " + mnproto.PathDraft, name: "Cairn.memberDraft", least: relayedClient, body: messageBody,
			params: "=creation", returns: "JSON", traits: betweenNodes | certifiable | uploading,
			handle: answering(a.registerDraft)},
		{api: v2, pattern: "POST " + mnproto.PathRegister, name: "Cairn.memberRegister", least: memberNode, body: accountBody,
			params: "=registrations", returns: "JSON", traits: betweenNodes, handle: answering(a.registerAll)},
		{api: v2, pattern: "POST " + mnproto.PathSynchronize, name: "Cairn.memberSynchronize", least: memberNode, body: messageBody,
			params: "=systemMetadata", traits: betweenNodes, handle: a.synchronize},
		{api: v2, pattern: "POST " + mnproto.PathCompare, name: "Cairn.memberCompare", least: memberNode, body: accountBody,
			params: "=holdings", returns: "JSON", traits: betweenNodes, handle: answering(a.compare)},
		{api: v2, pattern: "POST " + mnproto.PathClaims, name: "Cairn.memberClaims", least: memberNode, body: accountBody,
			params: "=claims", traits: betweenNodes, handle: a.takeClaims},
		{api: v2, pattern: "POST " + mnproto.PathCopies, name: "Cairn.memberCopies", least: memberNode, body: accountBody,
			params: "=cursor", returns: "JSON", traits: betweenNodes, handle: answering(a.listCopies)},
		{api: v2, pattern: "POST " + mnproto.PathIdentify, name: "Cairn.memberIdentify", least: memberNode, body: accountBody,
			params: "=names", returns: "JSON", traits: betweenNodes, handle: answering(a.identifyFiles)},
		{api: v2, pattern: "POST " + mnproto.PathConfirm, name: "Cairn.memberConfirm", least: memberNode, body: accountBody,
			params: "=holding", returns: "JSON", traits: betweenNodes, handle: answering(a.confirm)},
		{api: v2, pattern: "POST " + mnproto.PathEvents, name: "Cairn.memberEvents", least: memberNode, body: messageBody,
			params: "=events", traits: betweenNodes, handle: a.recordEvents},
	}
}

// answering makes a handler that takes one JSON message and sends another.
func answering[In, Out any](answer func(*call, In) (Out, error)) func(*call) error {
	return func(c *call) error {
		in := readJSON[In](c)
		if c.err != nil {
			return c.err
		}
		out, err := answer(c, in)
		if err != nil {
			return err
		}
		return replyJSON(c, out)
	}
}

func (a *cnAPI) enrol(c *call, report mnproto.Report) (mnproto.Enrolment, error) {
	token, _ := c.token() // checked already
	answer, err := a.cn.Enrol(c.ctx(), c.caller, c.idempotencyKey(), token, report)
	answer.Notes = a.Restore.Notes.Mark()
	return answer, err
}

func (a *cnAPI) decide(c *call, questions []mnproto.Question) ([]mnproto.Decision, error) {
	return a.cn.Decide(c.ctx(), c.caller, questions)
}

func (a *cnAPI) mayCreate(c *call) error {
	return a.read(c, func(v *fsm.View) error { return v.MayCreate(c.caller) })
}

func (a *cnAPI) registerCreation(c *call, creation mnproto.Creation) (mnproto.Created, error) {
	if creation.Updates != "" {
		use := auth.Use{Purpose: auth.ToUpload, Updates: creation.Updates}
		c.note(a.cn.CheckUse(c.ctx(), c.relayedToken(), use))
		a.mayChange(c, creation.Updates)
	}
	if c.err != nil {
		return mnproto.Created{}, c.err
	}
	return a.cn.RegisterUpload(c.ctx(), c.caller, mnproto.Registration{Creation: creation, Token: c.relayedToken(), IdempotencyKey: c.idempotencyKey()})
}

func (a *cnAPI) registerDraft(c *call, creation mnproto.Creation) (mnproto.Created, error) {
	return a.cn.RegisterUpload(c.ctx(), c.caller, mnproto.Registration{Creation: creation, Token: c.relayedToken(), Draft: true})
}

func (a *cnAPI) registerAll(c *call, all []mnproto.Registration) ([]mnproto.Registered, error) {
	return a.cn.RegisterAll(c.ctx(), c.caller, all)
}

func (a *cnAPI) synchronize(c *call) error {
	m := readJSON[dataone.SystemMetadata](c)
	if c.err != nil {
		return c.err
	}
	refusal := a.cn.Reregister(c.ctx(), c.caller, c.idempotencyKey(), &m)
	if refusal == nil || client.Temporary(refusal) {
		return refusal
	}
	return cmp.Or(a.Restore.Records.TakeRefused(c.ctx(), c.caller, &m), refusal)
}

func (a *cnAPI) compare(c *call, holdings []mnproto.Holding) ([]mnproto.Verdict, error) {
	if err := a.Restore.Records.TakeLater(c.ctx(), c.caller, holdings); err != nil {
		return nil, err
	}
	return a.cn.Compare(c.ctx(), c.caller, holdings)
}

func (a *cnAPI) takeClaims(c *call) error {
	claims := readJSON[mnproto.Claims](c)
	if c.err != nil {
		return c.err
	}
	return a.cn.TakeClaims(c.ctx(), c.caller, claims)
}

func (a *cnAPI) confirm(c *call, holding mnproto.Holding) (bool, error) {
	c.takeTime()
	return a.cn.Confirm(c.ctx(), c.caller, holding)
}

func (a *cnAPI) listCopies(c *call, from mnproto.Cursor) (mnproto.Copies, error) {
	return a.cn.ListCopies(c.ctx(), c.caller, from)
}

func (a *cnAPI) identifyFiles(c *call, names mnproto.Names) ([]string, error) {
	return a.cn.Identify(c.ctx(), c.caller, names)
}

func (a *cnAPI) recordEvents(c *call) error {
	batch := readJSON[mnproto.Events](c)
	if c.err != nil {
		return c.err
	}
	return a.cn.RecordEvents(c.ctx(), c.caller, c.idempotencyKey(), &batch)
}
