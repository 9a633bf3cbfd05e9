package model

import (
	"fmt"
	"os"
	"testing"
)

// This file has fixed steps on which release 1942f9c opens files or loses work. All fail with -on-release.

type files = map[string]string

var everyone = rights{public: read}

func firstVersion(grants rights) step {
	return step{verb: publish, who: ana, fresh: true, title: "title-first.", grants: grants, written: files{"counts.csv": "counts", "nests.csv": "nests"}}
}

var (
	closeNests   = step{verb: shareFile, who: ana, version: 1, paths: []string{"nests.csv"}, private: true}
	dropNests    = step{verb: publish, who: ana, removed: []string{"nests.csv"}}
	closeDataset = step{verb: share, who: ana, private: true}
)

var stories = []struct {
	name  string
	steps []step
}{
	{"a closed file stays closed when the dataset is made public", []step{
		firstVersion(nil), closeNests,
		{verb: share, who: ana, grants: everyone, keepClosed: true},
	}},
	{"a closed file stays closed when a public version is published", []step{
		firstVersion(nil), closeNests,
		{verb: publish, who: ana, grants: everyone, written: files{"counts.csv": "corrected"}},
	}},
	{"a closed file stays closed when it is dropped and comes back", []step{
		firstVersion(everyone), closeNests, dropNests,
		{verb: publish, who: ana, fresh: true, written: firstVersion(nil).written},
	}},
	{"a closed and archived version gets nothing from a grant to all versions", []step{
		firstVersion(everyone), dropNests,
		{verb: share, who: ana, version: 1, private: true},
		{verb: archive, who: ana, version: 1},
		{verb: share, who: ana, grants: everyone, allVersions: true},
	}},
	{"the files of a version whose map was deleted close with the dataset", []step{
		firstVersion(everyone), dropNests,
		{verb: destroy, who: admin, version: 1, paths: []string{theMap}},
		closeDataset,
	}},
	{"a package that MetacatUI makes private closes with its files and versions", []step{
		firstVersion(everyone), dropNests,
		{verb: updateSystemMetadata, who: ana, paths: []string{theMetadata, theMap}, private: true},
	}},
	{"two authors' corrections of different files are both kept", []step{
		firstVersion(rights{ben: write}), {verb: get, who: ana}, {verb: get, who: ben},
		{verb: publish, who: ana, written: files{"counts.csv": "recounted"}},
		{verb: publish, who: ben, written: files{"nests.csv": "moved"}},
	}},
	{"stale metadata does not undo a correction", []step{
		firstVersion(rights{ben: write}), {verb: get, who: ana}, {verb: get, who: ben},
		{verb: publish, who: ana, title: "title-corrected."},
		{verb: publish, who: ben, written: files{"nests.csv": "moved"}},
	}},
}

// tell goes on after a complaint, so that the last step shows what comes of it.
func (r *run) tell(t *testing.T, steps ...step) {
	for _, s := range steps {
		complaints := r.take(s)
		if complaints = append(complaints, r.checkStep(s, true)...); len(complaints) > 0 {
			t.Errorf("after step %d:\n%s", len(r.history), r.report(complaints))
		}
	}
}

func TestStoriesAgreeWithTheModel(t *testing.T) {
	f := start(t, 1, 1)
	for i, story := range stories {
		t.Run(story.name, func(t *testing.T) { f.newRun(i).tell(t, story.steps...) })
	}
}

func TestTheEarlyFilesOfAnInterruptedPublishCloseWithTheDataset(t *testing.T) {
	if os.Getenv("MODEL_BULK") == "" {
		t.Skip("this publishes 11,000 files; `make model` runs it")
	}
	many := files{}
	for i := range 11_000 {
		many[fmt.Sprintf("raw/%d.csv", i)] = fmt.Sprint("site-", i)
	}
	f := start(t, 1, 0)
	r := f.newRun(0)
	r.tell(t, firstVersion(everyone), step{verb: publish, who: ana, written: many, interrupted: true})
	if early := f.registered() - len(r.model().objects); early <= 0 || len(r.model().versions) > 1 {
		t.Fatalf("the kill did not fall between the steps: there are %d versions and %d early objects", len(r.model().versions), early)
	}
	r.tell(t, closeDataset, step{verb: publish, who: ana})
}
