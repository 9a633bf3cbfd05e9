package httpapi

import (
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

func (a *cnAPI) identityRoutes() []route {
	mapping := func(step fsm.MapStep) func(*call) error {
		return func(c *call) error { return a.do(c, &fsm.MapIdentity{Step: step, Other: c.id}) }
	}
	info := func(ask func(*fsm.View, *call) (*dataone.SubjectInfo, error)) func(*call) error {
		return func(c *call) error {
			found, err := query(a, c, func(v *fsm.View) (*dataone.SubjectInfo, error) { return ask(v, c) })
			if err == nil && c.wantsInert() {
				found = inertSubjectInfo(found)
			}
			return c.answer(found, err)
		}
	}
	return []route{
		{api: both, pattern: "POST accounts/pendingmap", name: "CNIdentity.requestMapIdentity", least: signedIn, body: formBody,
			params: "subject!", handle: a.requestMap},
		{api: both, pattern: "GET accounts/pendingmap/{subject}", name: "CNIdentity.getPendingMapIdentity", least: signedIn, body: noBody,
			returns: "SubjectInfo", handle: info(func(v *fsm.View, c *call) (*dataone.SubjectInfo, error) { return v.PendingMap(c.caller, c.id) })},
		{api: both, pattern: "PUT accounts/pendingmap/{subject}", name: "CNIdentity.confirmMapIdentity", least: signedIn, body: noBody,
			handle: mapping(fsm.MapConfirm)},
		{api: both, pattern: "DELETE accounts/pendingmap/{subject}", name: "CNIdentity.denyMapIdentity", least: signedIn, body: noBody,
			handle: mapping(fsm.MapDeny)},
		{api: both, pattern: "POST accounts/map", name: "CNIdentity.mapIdentity", least: administrator, body: formBody,
			params: "primarySubject! secondarySubject!", handle: func(c *call) error {
				return a.do(c, &fsm.MapIdentity{Step: fsm.MapForce, Primary: c.subject("primarySubject"), Other: c.subject("secondarySubject")})
			}},
		{api: both, pattern: "DELETE accounts/map/{subject}", name: "CNIdentity.removeMapIdentity", least: signedIn, body: noBody,
			handle: mapping(fsm.MapRemove)},
		{api: both, pattern: "PUT accounts/verification/{subject}", name: "CNIdentity.verifyAccount", least: administrator, body: noBody,
			handle: a.verifyAccount},
		{api: both, pattern: "POST accounts", name: "CNIdentity.registerAccount", least: signedIn, body: formBody,
			params: "@person!", returns: "Subject", handle: a.registerAccount},
		{api: both, pattern: "GET accounts", name: "CNIdentity.listSubjects", least: anyone, body: noBody,
			params: "?query ?status ?start ?count", returns: "SubjectInfo", handle: info(listSubjects)},
		{api: both, pattern: "PUT accounts/{subject}", name: "CNIdentity.updateAccount", least: signedIn, body: formBody,
			params: "@person!", returns: "Subject", handle: a.updateAccount},
		{api: both, pattern: "GET accounts/{subject}", name: "CNIdentity.getSubjectInfo", least: anyone, body: noBody,
			returns: "SubjectInfo", handle: info(func(v *fsm.View, c *call) (*dataone.SubjectInfo, error) { return v.SubjectInfo(c.caller, c.id) })},
		{api: both, pattern: "POST groups", name: "CNIdentity.createGroup", least: signedIn, body: formBody,
			params: "@group!", returns: "Subject", handle: a.createGroup},
		{api: both, pattern: "PUT groups", name: "CNIdentity.updateGroup", least: signedIn, body: formBody,
			params: "@group!", handle: func(c *call) error {
				op := &fsm.SaveGroup{Update: true}
				c.document(&op.Group, "group")
				if c.wantsInert() {
					replaceInGroup(&op.Group, asTyped, asTyped)
				}
				return a.do(c, op)
			}},
		{api: v2, pattern: "GET diag/subject", name: "CNDiagnostic.echoCredentials", least: anyone, body: noBody,
			returns: "SubjectInfo", handle: info(func(v *fsm.View, c *call) (*dataone.SubjectInfo, error) { return v.Credentials(c.caller), nil })},
	}
}

func (a *cnAPI) createGroup(c *call) error {
	op := new(fsm.SaveGroup)
	c.document(&op.Group, "group")
	fromCatalogue := len(op.Group.RightsHolders) == 0 && slices.Contains(a.browserOrigins(), c.r.Header.Get("Origin"))
	if fromCatalogue && !slices.Contains(op.Group.Members, c.caller.Subject) { // MetacatUI shows the maker as a member, and does not send that
		op.Group.Members = append(op.Group.Members, c.caller.Subject)
	}
	return c.answer(&dataone.Subject{Value: op.Group.Subject}, a.do(c, op))
}

func (a *cnAPI) requestMap(c *call) error {
	return a.do(c, &fsm.MapIdentity{Step: fsm.MapRequest, Other: c.subject("subject")})
}

func (a *cnAPI) verifyAccount(c *call) error { return a.do(c, &fsm.VerifyAccount{Subject: c.id}) }

func (a *cnAPI) registerAccount(c *call) error {
	if c.optional("person") == "" && c.optional("subject") != "" { // Python's requestMapIdentity
		c.meaning("CNIdentity.requestMapIdentity")
		return a.requestMap(c)
	}
	return a.saveAccount(c, new(fsm.SaveAccount))
}

func (a *cnAPI) updateAccount(c *call) error {
	if _, sent := c.lookup("person"); !sent && len(c.form) == 0 { // Python's verifyAccount
		c.meaning("CNIdentity.verifyAccount")
		return a.verifyAccount(c)
	}
	return a.saveAccount(c, &fsm.SaveAccount{Update: true})
}

func (a *cnAPI) saveAccount(c *call, op *fsm.SaveAccount) error {
	c.document(&op.Person, "person")
	if op.Update && c.wantsInert() {
		replaceInPerson(&op.Person, asTyped, asTyped)
	}
	if op.Update && dataone.NormalSubject(op.Person.Subject) != dataone.NormalSubject(c.id) {
		c.note(dataone.InvalidRequest.Errorf("the path and the document name different subjects"))
	}
	return c.answer(&dataone.Subject{Value: op.Person.Subject}, a.do(c, op))
}

func listSubjects(v *fsm.View, c *call) (*dataone.SubjectInfo, error) {
	status, page := strings.ToLower(c.optional("status")), c.page()
	if status != "" && status != "verified" && status != "unverified" {
		c.note(dataone.InvalidRequest.Errorf("status is %.60q; use verified or unverified", status))
	}
	return v.ListSubjects(c.caller, c.optional("query"), status, page), c.err
}
