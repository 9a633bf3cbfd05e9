package fsm

import (
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

func TestOnlyAStandardNodeHearsOfItsCompletedReplica(t *testing.T) {
	m := upgraded(t)
	m.report(Enrol{})
	m.must(m.try(Caller{Subject: "b", Role: MemberNode}, &Enrol{Document: nodeDocument("b"), Free: 1 << 40}))
	m.do(&RegisterNode{Document: nodeDocument("std")})
	m.do(&Register{Meta: metadata("doc")})
	for node, want := range map[string]int{"b": 0, "std": 1} {
		m.do(&ReportReplica{PID: "doc", Node: node, Status: dataone.Completed})
		m.view(func(v *View) {
			if got := v.Notices(node, "", 9); len(got) != want {
				t.Errorf("%s has the notices %v", node, got)
			}
		})
	}
}

func TestAStandardNodeIsSentNothingThatItCouldNotFind(t *testing.T) {
	m := upgraded(t)
	m.report(Enrol{})
	m.do(&RegisterNode{Document: nodeDocument("std")})
	for pid, sent := range map[string]bool{"a/b%20c": true, "a%2Fb": false, "..": false} {
		m.do(&Register{Meta: metadata(pid)})
		if (m.object(pid).Copy("std") != nil) != sent {
			t.Errorf("%s has the copies %+v", pid, m.object(pid).Copies)
		}
	}
}
