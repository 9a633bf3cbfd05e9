package member

import (
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

func TestTheStepThatSettlingChooses(t *testing.T) {
	const here, elsewhere = "urn:node:here", "urn:node:elsewhere"
	sum := dataone.Checksum{Algorithm: "MD5", Value: "aa"}
	record := func(authority string, modified dataone.Time) *dataone.SystemMetadata {
		return &dataone.SystemMetadata{Checksum: sum, AuthoritativeMemberNode: authority, DateSysMetadataModified: modified}
	}

	// Each row changes a good copy that the CNs list, in the ways that it names.
	type change func(*settling)
	var (
		noFile        change = func(s *settling) { s.present = false }
		noRecord      change = func(s *settling) { s.record = nil }
		hashed        change = func(s *settling) { s.sum = sum }
		marked        change = func(s *settling) { s.marks |= unregistered }
		offered       change = func(s *settling) { s.offered = true }
		replica       change = func(s *settling) { s.record.AuthoritativeMemberNode = elsewhere }
		heldAsDraft   change = func(s *settling) { s.record, s.draft.Checksum = nil, sum }
		otherDraft    change = func(s *settling) { s.draft.Checksum.Value = "bb" }
		unknown       change = func(s *settling) { s.Verdict = mnproto.Verdict{} }
		listedAsDraft change = func(s *settling) { s.Verdict = mnproto.Verdict{Draft: &mnproto.Bytes{Checksum: sum}} }
		otherObject   change = func(s *settling) { s.Other = true }
		deleted       change = func(s *settling) { s.Deleted = true }
		unlisted      change = func(s *settling) { s.Status, s.Counted = "", false }
		failed        change = func(s *settling) { s.Status, s.Counted = dataone.Failed, false }
		olderAtCNs    change = func(s *settling) { s.Meta = record(here, 1) }
		sameAtCNs     change = func(s *settling) { s.Meta = record(here, 2) }
		newerAtCNs    change = func(s *settling) { s.Meta = record(here, 3) }
	)
	for _, c := range []struct {
		name    string
		changes []change
		want    stepKind
	}{
		{"a good copy", nil, stepKeepCopy},
		{"a copy that is listed as failed", []change{failed}, stepKeepCopy},
		{"a copy that is not listed", []change{unlisted}, stepDisposeOfSpare},
		{"a lost file", []change{noFile}, stepReportMissing},
		{"nothing at all", []change{noFile, noRecord, unlisted}, stepReportMissing},

		{"a draft", []change{heldAsDraft, listedAsDraft}, stepKeepDraft},
		{"a draft whose file is lost", []change{heldAsDraft, listedAsDraft, noFile}, stepKeepDraft},
		{"an object that restored CNs take for a draft", []change{listedAsDraft}, stepKeepUnregistered},
		{"a draft that the CNs have forgotten", []change{heldAsDraft, unknown}, stepKeepUnregistered},
		{"a published draft", []change{heldAsDraft, sameAtCNs}, stepAdoptDraft},
		{"a published draft whose file is lost", []change{heldAsDraft, sameAtCNs, noFile}, stepReportMissing},
		{"a published draft that is not counted", []change{heldAsDraft, sameAtCNs, failed}, stepRecognise},
		{"a draft with other bytes than were published", []change{heldAsDraft, otherDraft, sameAtCNs}, stepRecognise},

		{"an object that the CNs do not know", []change{unknown}, stepKeepUnregistered},
		{"an object that they still do not know", []change{unknown, marked}, stepKeepUnregistered},
		{"an object that they have come to know", []change{marked}, stepNoteRegistered},
		{"a PID that another object has", []change{otherObject, marked}, stepGiveWay},
		{"a PID whose other object is deleted", []change{otherObject, deleted}, stepGiveWay},

		{"a change that the CNs lack", []change{olderAtCNs}, stepOfferRecord},
		{"a change that they lack, without its file", []change{olderAtCNs, noFile}, stepOfferRecord},
		{"a change that they were offered", []change{olderAtCNs, offered}, stepKeepCopy},
		{"a replica's later record", []change{olderAtCNs, replica}, stepKeepCopy},
		{"a record of the same date", []change{sameAtCNs}, stepKeepCopy},
		{"a change that the node lacks", []change{newerAtCNs}, stepKeepCopy},

		{"a file without a record", []change{noRecord}, stepRecognise},
		{"a hashed file without a record", []change{noRecord, hashed}, stepKeepCopy},
		{"a deleted object", []change{deleted}, stepPurge},
		{"a deleted object without a file", []change{deleted, noFile}, stepPurge},
		{"an unknown file under a deleted PID", []change{deleted, noRecord}, stepRecognise},
		{"a hashed file under a deleted PID", []change{deleted, noRecord, hashed}, stepPurge},
	} {
		s := &settling{
			slot:    &slot{Member: &Member{Config: Config{ID: here}}, present: true, entry: entry{record: record(here, 2)}},
			Verdict: mnproto.Verdict{Known: true, Status: dataone.Completed, Counted: true},
		}
		for _, apply := range c.changes {
			apply(s)
		}
		if got := s.chooseStep(); got != c.want {
			t.Errorf("%s: the step is to %s, want to %s", c.name, got, c.want)
		}
	}
}
