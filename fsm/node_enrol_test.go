package fsm

import (
	"errors"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

func TestTurningDownSparesANodeThatWasApprovedMeanwhile(t *testing.T) {
	m := upgraded(t)
	turningDown := func(id string) (op *ManageNode) {
		m.must(m.try(Caller{Subject: "CN=applicant"}, &RegisterNode{Document: nodeDocument(id)}))
		m.view(func(v *View) {
			var err error
			op, err = v.TurningDown(id)
			m.must(err)
		})
		return op
	}
	late := turningDown("welcome")
	m.must(m.try(admin, &ManageNode{Node: "welcome", Action: "approve"}))
	if err := m.try(admin, late); !errors.Is(err, dataone.InvalidRequest) || !m.node("welcome").Active() {
		t.Errorf("turning down an approved node gave %v, and left %+v", err, m.node("welcome"))
	}

	m.must(m.try(admin, turningDown("unwelcome")))
	if n := m.node("unwelcome"); n != nil {
		t.Errorf("a node that was turned down is still there: %+v", n)
	}
}
