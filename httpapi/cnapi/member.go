package cnapi

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// memberRoutes are what Cairn's own member nodes call.
type memberRoutes struct{ *cnAPI }

func (a memberRoutes) table() []route {
	return []route{
		{API: httpapi.Unversioned, Pattern: "GET " + mnproto.PathKeys, Name: "Cairn.keys", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "JSON", Traits: httpapi.Stateless,
			Handle: func(c *call) error { return c.ReplyJSON(a.Keys.PublicKeys()) }},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathEnrol, Name: "Cairn.memberEnrol", Least: httpapi.MemberNode,
			Body: httpapi.MessageBody, Params: "=enrolment", Returns: "JSON",
			Traits: httpapi.BetweenNodes | httpapi.Reporting, Handle: httpapi.JSONHandler(a.enrol)},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathDecide, Name: "Cairn.memberDecide", Least: httpapi.MemberNode,
			Body: httpapi.MessageBody, Params: "=questions", Returns: "JSON",
			Traits: httpapi.BetweenNodes | httpapi.Reporting, Handle: httpapi.JSONHandler(a.decide)},
		{API: httpapi.V2, Pattern: "GET " + mnproto.PathCreate, Name: "Cairn.memberMayCreate",
			Least: httpapi.RelayedClient, Body: httpapi.NoBody,
			Traits: httpapi.BetweenNodes | httpapi.Certifiable | httpapi.Uploading, Handle: a.mayCreate},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathCreate, Name: "Cairn.memberCreate", Least: httpapi.RelayedClient,
			Body: httpapi.MessageBody, Params: "=creation", Returns: "JSON",
			Traits: httpapi.BetweenNodes | httpapi.Certifiable | httpapi.Uploading,
			Handle: httpapi.JSONHandler(a.registerCreation)},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathDraft, Name: "Cairn.memberDraft", Least: httpapi.RelayedClient,
			Body: httpapi.MessageBody, Params: "=creation", Returns: "JSON",
			Traits: httpapi.BetweenNodes | httpapi.Certifiable | httpapi.Uploading,
			Handle: httpapi.JSONHandler(a.registerDraft)},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathRegister, Name: "Cairn.memberRegister", Least: httpapi.MemberNode,
			Body: httpapi.InventoryBody, Params: "=registrations", Returns: "JSON", Traits: httpapi.BetweenNodes,
			Handle: httpapi.JSONHandler(a.registerAll)},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathSynchronize, Name: "Cairn.memberSynchronize",
			Least: httpapi.MemberNode, Body: httpapi.MessageBody, Params: "=systemMetadata", Traits: httpapi.BetweenNodes,
			Handle: a.synchronize},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathCompare, Name: "Cairn.memberCompare", Least: httpapi.MemberNode,
			Body: httpapi.InventoryBody, Params: "=holdings", Returns: "JSON", Traits: httpapi.BetweenNodes,
			Handle: httpapi.JSONHandler(a.compare)},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathClaims, Name: "Cairn.memberClaims", Least: httpapi.MemberNode,
			Body: httpapi.InventoryBody, Params: "=claims", Traits: httpapi.BetweenNodes, Handle: a.takeClaims},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathCopies, Name: "Cairn.memberCopies", Least: httpapi.MemberNode,
			Body: httpapi.InventoryBody, Params: "=cursor", Returns: "JSON", Traits: httpapi.BetweenNodes,
			Handle: httpapi.JSONHandler(a.listCopies)},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathIdentify, Name: "Cairn.memberIdentify", Least: httpapi.MemberNode,
			Body: httpapi.InventoryBody, Params: "=names", Returns: "JSON", Traits: httpapi.BetweenNodes,
			Handle: httpapi.JSONHandler(a.identifyFiles)},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathConfirm, Name: "Cairn.memberConfirm", Least: httpapi.MemberNode,
			Body: httpapi.InventoryBody, Params: "=holding", Returns: "JSON", Traits: httpapi.BetweenNodes,
			Handle: httpapi.JSONHandler(a.confirm)},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathEvents, Name: "Cairn.memberEvents", Least: httpapi.MemberNode,
			Body: httpapi.MessageBody, Params: "=events", Traits: httpapi.BetweenNodes, Handle: a.recordEvents},
	}
}

func (a memberRoutes) enrol(c *call, report mnproto.Report) (mnproto.Enrolment, error) {
	token, _ := c.Token() // checked already
	answer, err := a.Enroller.Enrol(c.Context(), c.caller, c.IdempotencyKey(), token, report)
	answer.Notes = a.Restore.Notes.Mark()
	return answer, err
}

func (a memberRoutes) decide(c *call, questions []mnproto.Question) ([]mnproto.Decision, error) {
	return a.Relay.Decide(c.Context(), c.caller, questions)
}

func (a memberRoutes) mayCreate(c *call) error {
	return a.read(c, func(v *fsm.View) error { return v.MayCreate(c.caller) })
}

func (a memberRoutes) registerCreation(c *call, creation mnproto.Creation) (mnproto.Created, error) {
	if creation.Updates != "" {
		use := auth.Use{Purpose: auth.ToUpload, Updates: creation.Updates}
		c.NoteError(a.Delegation.CheckUse(c.Context(), c.relayedToken(), use))
		a.mayChange(c, creation.Updates)
	}
	if c.Err != nil {
		return mnproto.Created{}, c.Err
	}
	return a.Registrar.RegisterUpload(c.Context(), c.caller, mnproto.Registration{
		Creation: creation, Token: c.relayedToken(), IdempotencyKey: c.IdempotencyKey(),
	})
}

func (a memberRoutes) registerDraft(c *call, creation mnproto.Creation) (mnproto.Created, error) {
	return a.Registrar.RegisterUpload(c.Context(), c.caller, mnproto.Registration{
		Creation: creation, Token: c.relayedToken(), Draft: true,
	})
}

func (a memberRoutes) registerAll(c *call, all []mnproto.Registration) ([]mnproto.Registered, error) {
	return a.Registrar.RegisterAll(c.Context(), c.caller, all)
}

func (a memberRoutes) synchronize(c *call) error {
	m := httpapi.ReadJSON[dataone.SystemMetadata](c.Call)
	if c.Err != nil {
		return c.Err
	}
	refusal := a.Inventory.Reregister(c.Context(), c.caller, c.IdempotencyKey(), &m)
	if refusal == nil || client.Temporary(refusal) {
		return refusal
	}
	return cmp.Or(a.Restore.Records.TakeRefused(c.Context(), c.caller, &m), refusal)
}

func (a memberRoutes) compare(c *call, holdings []mnproto.Holding) ([]mnproto.Verdict, error) {
	if err := a.Restore.Records.TakeLater(c.Context(), c.caller, holdings); err != nil {
		return nil, err
	}
	return a.Inventory.CompareHoldings(c.Context(), c.caller, holdings)
}

func (a memberRoutes) takeClaims(c *call) error {
	claims := httpapi.ReadJSON[mnproto.Claims](c.Call)
	if c.Err != nil {
		return c.Err
	}
	return a.Inventory.TakeClaims(c.Context(), c.caller, claims)
}

func (a memberRoutes) confirm(c *call, holding mnproto.Holding) (bool, error) {
	c.ClearWriteDeadline()
	return a.Auditor.ConfirmSafe(c.Context(), c.caller, holding)
}

func (a memberRoutes) listCopies(c *call, from mnproto.Cursor) (mnproto.Copies, error) {
	return a.Inventory.ListCopies(c.Context(), c.caller, from)
}

func (a memberRoutes) identifyFiles(c *call, names mnproto.Names) ([]string, error) {
	return a.Inventory.IdentifyFiles(c.Context(), c.caller, names)
}

func (a memberRoutes) recordEvents(c *call) error {
	batch := httpapi.ReadJSON[mnproto.Events](c.Call)
	if c.Err != nil {
		return c.Err
	}
	return a.Events.RecordEvents(c.Context(), c.caller, c.IdempotencyKey(), &batch)
}
