package cnapi

import (
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
)

type identityRoutes struct{ *cnAPI }

func (a identityRoutes) table() []route {
	mapping := func(step fsm.MapStep) func(*call) error {
		return func(c *call) error { return a.do(c, &fsm.MapIdentity{Step: step, Other: c.ID}) }
	}
	info := func(ask func(*fsm.View, *call) (*dataone.SubjectInfo, error)) func(*call) error {
		return func(c *call) error {
			found, err := query(a, c, func(v *fsm.View) (*dataone.SubjectInfo, error) { return ask(v, c) })
			if err == nil && c.WantsInert() {
				found = inertSubjectInfo(found)
			}
			return c.Answer(found, err)
		}
	}
	return []route{
		{API: httpapi.BothVersions, Pattern: "POST accounts/pendingmap", Name: "CNIdentity.requestMapIdentity",
			Least: httpapi.SignedIn, Body: httpapi.FormBody, Params: "subject!", Handle: a.requestMap},
		{API: httpapi.BothVersions, Pattern: "GET accounts/pendingmap/{subject}", Name: "CNIdentity.getPendingMapIdentity",
			Least: httpapi.SignedIn, Body: httpapi.NoBody, Returns: "SubjectInfo",
			Handle: info(func(v *fsm.View, c *call) (*dataone.SubjectInfo, error) { return v.PendingMap(c.caller, c.ID) })},
		{API: httpapi.BothVersions, Pattern: "PUT accounts/pendingmap/{subject}", Name: "CNIdentity.confirmMapIdentity",
			Least: httpapi.SignedIn, Body: httpapi.NoBody, Handle: mapping(fsm.MapConfirm)},
		{API: httpapi.BothVersions, Pattern: "DELETE accounts/pendingmap/{subject}", Name: "CNIdentity.denyMapIdentity",
			Least: httpapi.SignedIn, Body: httpapi.NoBody, Handle: mapping(fsm.MapDeny)},
		{API: httpapi.BothVersions, Pattern: "POST accounts/map", Name: "CNIdentity.mapIdentity",
			Least: httpapi.Administrator, Body: httpapi.FormBody, Params: "primarySubject! secondarySubject!",
			Handle: func(c *call) error {
				return a.do(c, &fsm.MapIdentity{
					Step: fsm.MapForce, Primary: c.Subject("primarySubject"), Other: c.Subject("secondarySubject"),
				})
			}},
		{API: httpapi.BothVersions, Pattern: "DELETE accounts/map/{subject}", Name: "CNIdentity.removeMapIdentity",
			Least: httpapi.SignedIn, Body: httpapi.NoBody, Handle: mapping(fsm.MapRemove)},
		{API: httpapi.BothVersions, Pattern: "PUT accounts/verification/{subject}", Name: "CNIdentity.verifyAccount",
			Least: httpapi.Administrator, Body: httpapi.NoBody, Handle: a.verifyAccount},
		{API: httpapi.BothVersions, Pattern: "POST accounts", Name: "CNIdentity.registerAccount", Least: httpapi.SignedIn,
			Body: httpapi.FormBody, Params: "@person!", Returns: "Subject", Handle: a.registerAccount},
		{API: httpapi.BothVersions, Pattern: "GET accounts", Name: "CNIdentity.listSubjects", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?query ?status ?start ?count", Returns: "SubjectInfo", Handle: info(listSubjects)},
		{API: httpapi.BothVersions, Pattern: "PUT accounts/{subject}", Name: "CNIdentity.updateAccount",
			Least: httpapi.SignedIn, Body: httpapi.FormBody, Params: "@person!", Returns: "Subject", Handle: a.updateAccount},
		{API: httpapi.BothVersions, Pattern: "GET accounts/{subject}", Name: "CNIdentity.getSubjectInfo",
			Least: httpapi.Anyone, Body: httpapi.NoBody, Returns: "SubjectInfo",
			Handle: info(func(v *fsm.View, c *call) (*dataone.SubjectInfo, error) { return v.SubjectInfo(c.caller, c.ID) })},
		{API: httpapi.BothVersions, Pattern: "POST groups", Name: "CNIdentity.createGroup", Least: httpapi.SignedIn,
			Body: httpapi.FormBody, Params: "@group!", Returns: "Subject", Handle: a.createGroup},
		{API: httpapi.BothVersions, Pattern: "PUT groups", Name: "CNIdentity.updateGroup", Least: httpapi.SignedIn,
			Body: httpapi.FormBody, Params: "@group!", Handle: func(c *call) error {
				op := &fsm.SaveGroup{Update: true}
				c.ReadDocument(&op.Group, "group")
				if c.WantsInert() {
					replaceInGroup(&op.Group, asTyped, asTyped)
				}
				return a.do(c, op)
			}},
		{API: httpapi.V2, Pattern: "GET diag/subject", Name: "CNDiagnostic.echoCredentials", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "SubjectInfo",
			Handle: info(func(v *fsm.View, c *call) (*dataone.SubjectInfo, error) { return v.Credentials(c.caller), nil })},
	}
}

func (a identityRoutes) createGroup(c *call) error {
	op := new(fsm.SaveGroup)
	c.ReadDocument(&op.Group, "group")
	fromCatalogue := len(op.Group.RightsHolders) == 0 && slices.Contains(a.BrowserOrigins(), c.Request.Header.Get("Origin"))
	if fromCatalogue && !slices.Contains(op.Group.Members, c.caller.Subject) {
		// MetacatUI shows the maker as a member, and does not send that
		op.Group.Members = append(op.Group.Members, c.caller.Subject)
	}
	return c.Answer(&dataone.Subject{Value: op.Group.Subject}, a.do(c, op))
}

func (a identityRoutes) requestMap(c *call) error {
	return a.do(c, &fsm.MapIdentity{Step: fsm.MapRequest, Other: c.Subject("subject")})
}

func (a identityRoutes) verifyAccount(c *call) error {
	return a.do(c, &fsm.VerifyAccount{Subject: c.ID})
}

func (a identityRoutes) registerAccount(c *call) error {
	if c.Optional("person") == "" && c.Optional("subject") != "" { // Python's requestMapIdentity
		c.TreatAs("CNIdentity.requestMapIdentity")
		return a.requestMap(c)
	}
	return a.saveAccount(c, new(fsm.SaveAccount))
}

func (a identityRoutes) updateAccount(c *call) error {
	if _, sent := c.Lookup("person"); !sent && len(c.Form) == 0 { // Python's verifyAccount
		c.TreatAs("CNIdentity.verifyAccount")
		return a.verifyAccount(c)
	}
	return a.saveAccount(c, &fsm.SaveAccount{Update: true})
}

func (a identityRoutes) saveAccount(c *call, op *fsm.SaveAccount) error {
	c.ReadDocument(&op.Person, "person")
	if op.Update && c.WantsInert() {
		replaceInPerson(&op.Person, asTyped, asTyped)
	}
	if op.Update && dataone.NormalSubject(op.Person.Subject) != dataone.NormalSubject(c.ID) {
		c.NoteError(dataone.InvalidRequest.Errorf("the path and the document name different subjects"))
	}
	return c.Answer(&dataone.Subject{Value: op.Person.Subject}, a.do(c, op))
}

func listSubjects(v *fsm.View, c *call) (*dataone.SubjectInfo, error) {
	status, page := strings.ToLower(c.Optional("status")), c.page()
	if status != "" && status != "verified" && status != "unverified" {
		c.NoteError(dataone.InvalidRequest.Errorf("status is %.60q; use verified or unverified", status))
	}
	return v.ListSubjects(c.caller, c.Optional("query"), status, page), c.Err
}
