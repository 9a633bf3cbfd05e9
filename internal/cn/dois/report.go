package dois

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/datacite"
)

// Report says how the DOIs of an object's dataset stand. Those of versions that the caller may not read are left out.
func Report(v *fsm.View, caller fsm.Caller, o *fsm.Object) dataset.DOIReport {
	report := dataset.DOIReport{DOIs: []dataset.DOIStatus{}}
	family := v.FamilyOf(o)
	for _, member := range family.Members {
		version := family.Versions[member.Place]
		if member.IsWhole && member.Target() == o.Meta.SeriesID || family.Whole != nil && member.Name == family.Whole.Name {
			report.DOIs = slices.Insert(report.DOIs, 0, statusOf(v, member.DOI, 0, member.IsPublic))
			continue
		}
		_, closed := v.Lookup(caller, version.ID, dataone.Read)
		if _, unnamed := v.Lookup(caller, member.Target(), dataone.Read); closed == nil && unnamed == nil {
			report.DOIs = append(report.DOIs, statusOf(v, member.DOI, version.Number, member.IsPublic))
		}
	}
	return report
}

var states = map[string]dataset.DOIState{datacite.Findable: dataset.Findable, datacite.Registered: dataset.Hidden}

func statusOf(v *fsm.View, row *fsm.DOI, version int, isPublic bool) dataset.DOIStatus {
	status := dataset.DOIStatus{DOI: row.Name.Identifier(), Version: version, State: cmp.Or(states[row.Agency.State], dataset.Reserved)}
	if row.Job != nil && (isPublic || row.Tried) { // or the job has nothing to send
		status.Waiting, status.Problem = row.Job.Since, cmp.Or(row.Job.Problem, v.DOIs().Problem)
	}
	return status
}

// Backlog sums up the queue, or returns nil if that is empty.
func Backlog(v *fsm.View, now dataone.Time) *api.DOIBacklog {
	const searchedForProblems = 100
	summary := v.DOIs()
	if summary.Queued == 0 {
		return nil
	}
	backlog := &api.DOIBacklog{Waiting: summary.Queued, Problem: summary.Problem}
	var searched int
	for row := range v.QueuedDOIs() {
		backlog.OldestSeconds = max(backlog.OldestSeconds, int64(now.Std().Sub(row.Job.Since.Std()).Seconds()))
		if backlog.Problem == "" && row.Job.Problem != "" && row.Tried { // anyone may see this, so it names none that was never public
			backlog.Problem = row.Name.Identifier() + ": " + row.Job.Problem
		}
		if searched++; backlog.Problem != "" || searched == searchedForProblems {
			break
		}
	}
	return backlog
}
