package httpapi

import (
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
			return c.answer(query(a, c, func(v *fsm.View) (*dataone.SubjectInfo, error) { return ask(v, c) }))
		}
	}
	return []route{
		{"POST accounts/pendingmap", "CNIdentity.requestMapIdentity", "subject!", "", a.requestMap},
		{"GET accounts/pendingmap/{subject}", "CNIdentity.getPendingMapIdentity", "", "SubjectInfo",
			info(func(v *fsm.View, c *call) (*dataone.SubjectInfo, error) { return v.PendingMap(c.caller, c.id) })},
		{"PUT accounts/pendingmap/{subject}", "CNIdentity.confirmMapIdentity", "", "", mapping(fsm.MapConfirm)},
		{"DELETE accounts/pendingmap/{subject}", "CNIdentity.denyMapIdentity", "", "", mapping(fsm.MapDeny)},
		{"POST accounts/map", "CNIdentity.mapIdentity", "primarySubject! secondarySubject!", "", func(c *call) error {
			return a.do(c, &fsm.MapIdentity{Step: fsm.MapForce, Primary: c.subject("primarySubject"), Other: c.subject("secondarySubject")})
		}},
		{"DELETE accounts/map/{subject}", "CNIdentity.removeMapIdentity", "", "", mapping(fsm.MapRemove)},
		{"PUT accounts/verification/{subject}", "CNIdentity.verifyAccount", "", "", a.verifyAccount},
		{"POST accounts", "CNIdentity.registerAccount", "@person!", "Subject", a.registerAccount},
		{"GET accounts", "CNIdentity.listSubjects", "?query ?status ?start ?count", "SubjectInfo", info(listSubjects)},
		{"PUT accounts/{subject}", "CNIdentity.updateAccount", "@person!", "Subject", a.updateAccount},
		{"GET accounts/{subject}", "CNIdentity.getSubjectInfo", "", "SubjectInfo",
			info(func(v *fsm.View, c *call) (*dataone.SubjectInfo, error) { return v.SubjectInfo(c.caller, c.id) })},
		{"POST groups", "CNIdentity.createGroup", "@group!", "Subject", func(c *call) error {
			op := new(fsm.SaveGroup)
			c.document(&op.Group, "group")
			return c.answer(&dataone.Subject{Value: op.Group.Subject}, a.do(c, op))
		}},
		{"PUT groups", "CNIdentity.updateGroup", "@group!", "", func(c *call) error {
			op := &fsm.SaveGroup{Update: true}
			c.document(&op.Group, "group")
			return a.do(c, op)
		}},
		{"GET diag/subject", "CNDiagnostic.echoCredentials", "", "SubjectInfo",
			info(func(v *fsm.View, c *call) (*dataone.SubjectInfo, error) { return v.Credentials(c.caller), nil })},
	}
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
	if c.document(&op.Person, "person"); op.Update && dataone.NormalSubject(op.Person.Subject) != dataone.NormalSubject(c.id) {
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
