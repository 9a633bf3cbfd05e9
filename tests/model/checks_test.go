package model

import (
	"archive/zip"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/testcluster"
)

// This file asks the nodes what they serve to whom.

// few is how many objects or files are looked at one by one.
const few = 30

// A finding is something that the nodes answered. It says what a model has against that.
type finding func(*model) []complaint

func broken(what string, err any) finding {
	return func(*model) []complaint { return complain(wrong, "%s: %v", what, err) }
}

// look asks about every object on a CN and in the search as all who were ever given access, and on an MN as the public.
// Other people, the other MN, single downloads, bags, pages and listings are sampled, unless it is thorough.
func (r *run) look(thorough bool) (findings []finding) {
	m, people := r.model(), []string{public, ana, ben, cy}
	if r.tokens[reviewer] != "" {
		people = append(people, reviewer)
	}
	if len(m.versions) == 0 {
		return nil
	}
	if thorough = thorough && len(m.objects) < 1000; thorough {
		people = append(people, admin)
	}
	var pids []string
	for _, o := range m.objects {
		pids = append(pids, o.pid)
	}
	sampled, older, single := pick(r.sample, people...), pick(r.sample, m.versions...), pick(r.sample, m.objects...)
	for _, who := range people {
		if !thorough && who != sampled && who != public && !r.wasGiven(who) {
			continue
		}
		own := []finding{r.lookOnCN(who, pids), r.search(who)}
		if thorough || who == sampled || who == public {
			own = append(own, r.lookOnMNs(who, pids, thorough || r.sample.IntN(4) == 0))
		}
		for _, o := range m.objects {
			if thorough || who == sampled && o == single {
				own = append(own, r.download(who, o)...)
			}
		}
		for _, v := range m.versions {
			if thorough || who == sampled && v == older {
				own = append(own, r.page(who, v))
			}
			if thorough || who == sampled && v == older && r.sample.IntN(2) == 0 {
				own = append(own, r.bag(who, v, r.sample.IntN(3) > 0))
			}
		}
		if thorough || who == public {
			own = append(own, r.page(who, nil))
		}
		findings = append(findings, excuseEndedLink(who, own))
	}
	for _, v := range m.versions {
		if thorough || v == older || v == m.newest() {
			findings = append(findings, r.list(v))
		}
	}
	return findings
}

// wasGiven says whether someone other than the owner ever had access of their own.
func (r *run) wasGiven(who string) bool {
	return who != r.model().owner && (who == ana || who == reviewer || slices.ContainsFunc(r.history, func(t taken) bool { return t.grants[who] > none || t.newOwner == who }))
}

// excuseEndedLink lets the nodes refuse the token of a link that has ended, even for what is public.
func excuseEndedLink(who string, findings []finding) finding {
	return func(m *model) (complaints []complaint) {
		for _, f := range findings {
			complaints = append(complaints, f(m)...)
		}
		return slices.DeleteFunc(complaints, func(c complaint) bool { return who == reviewer && !m.linkWorks() && c.kind != tooOpen })
	}
}

func (m *model) judge(who, where string, o *object, served bool) []complaint {
	switch may := m.reads(who, o); {
	case served && !may:
		return complain(tooOpen, "%s gives %s to %s, who may not read it", where, o.pid, who)
	case may && !served && m.isOwner(who):
		return complain(wrong, "%s keeps %s from %s, who owns it or is an administrator", where, o.pid, who)
	case may && !served:
		return complain(tooClosed, "%s keeps %s from %s, who may read it", where, o.pid, who)
	}
	return nil
}

// served judges the objects that were given, with their bytes if those were asked for.
func served(who, where string, asked []string, given map[string]string) finding {
	return func(m *model) (complaints []complaint) {
		for _, pid := range asked {
			bytes, isGiven := given[pid]
			if o := m.byPID[pid]; o != nil {
				complaints = append(complaints, m.judge(who, where, o, isGiven)...)
				if bytes != "" && (o.isFile && bytes != o.bytes || !strings.Contains(bytes, o.title)) {
					complaints = append(complaints, complain(wrong, "%s gives %s as %.60q, and not with %q", where, pid, bytes, o.bytes+o.title)...)
				}
			}
		}
		return complaints
	}
}

func (r *run) postIDs(node *testcluster.Node, who, path string, pids []string) reply {
	body, err := json.Marshal(map[string][]string{"ids": pids})
	r.must(err)
	return r.send(request{node, r.tokens[who], http.MethodPost, path, "application/json", body})
}

// lookOnMNs counts an object as served if either MN gives it, since a copy may be on its way.
func (r *run) lookOnMNs(who string, pids []string, both bool) finding {
	given := map[string]string{}
	for _, mn := range []*testcluster.Node{r.home, r.MNs[1-r.seed%2]} {
		asked := slices.DeleteFunc(slices.Clone(pids), func(pid string) bool {
			return mn != r.home && !both && (given[pid] != "" || !r.model().reads(who, r.model().byPID[pid]))
		})
		for some := range slices.Chunk(asked, 128) {
			answer := r.postIDs(mn, who, "batch/get", some)
			if !answer.ok() {
				return broken("batch/get for "+who, answer)
			}
			frames := []byte(answer.body)
			for _, pid := range some {
				length := binary.BigEndian.Uint32(frames)
				if frames = frames[4:]; length != math.MaxUint32 {
					given[pid], frames = string(frames[:length]), frames[length:]
				}
			}
		}
	}
	if len(pids) > 1000 { // the map of so many files is too large for a batch
		pids = slices.DeleteFunc(slices.Clone(pids), func(pid string) bool { return !r.model().byPID[pid].isFile })
	}
	return served(who, "an MN's batch/get", pids, given)
}

func (r *run) lookOnCN(who string, pids []string) finding {
	given := map[string]string{}
	for rest := pids; len(rest) > 0; {
		var answer struct{ Results []struct{ ID, State string } }
		if err := r.postIDs(r.cn(), who, "batch/describe?brief=true", rest[:min(len(rest), 1000)]).decode(&answer); err != nil || len(answer.Results) == 0 {
			return broken("batch/describe for "+who, err)
		}
		for _, o := range answer.Results {
			if o.State == "present" {
				given[o.ID] = ""
			}
		}
		rest = rest[len(answer.Results):]
	}
	return served(who, "a CN's batch/describe", pids, given)
}

func (r *run) download(who string, o *object) []finding {
	from := func(where, route string, nodes ...*testcluster.Node) finding {
		given := map[string]string{}
		for _, node := range nodes {
			if answer := r.get(node, r.tokens[who], route+escape(o.pid)); answer.ok() {
				given[o.pid] = answer.body
			}
		}
		return served(who, where, []string{o.pid}, given)
	}
	return []finding{from("an MN's get", "object/", r.MNs...), from("a CN's download", "download/", r.cn())}
}

// search asks for all that the seed's people own, and so also finds objects that no version holds.
func (r *run) search(who string) finding {
	query := url.Values{"q": {fmt.Sprintf("rightsHolder:(%q %q %q)", r.subject(ana), r.subject(ben), r.subject(cy))},
		"archived": {"archived:*"}, "fl": {"id,archived"}, "wt": {"json"}, "rows": {"10000"}}
	hits, archived := map[string]string{}, map[string]bool{}
	for {
		var answer struct {
			Response struct {
				NumFound int
				Docs     []struct {
					ID       string
					Archived bool
				}
			}
		}
		query.Set("start", fmt.Sprint(len(hits)))
		if err := r.get(r.cn(), r.tokens[who], "query/solr/?"+query.Encode()).decode(&answer); err != nil {
			return broken("the search for "+who, err)
		}
		for _, doc := range answer.Response.Docs {
			hits[doc.ID], archived[doc.ID] = "", doc.Archived
		}
		if len(hits) >= answer.Response.NumFound || len(answer.Response.Docs) == 0 {
			break
		}
	}
	return func(m *model) (complaints []complaint) {
		for _, o := range m.objects {
			_, found := hits[o.pid]
			complaints = append(complaints, m.judge(who, "the search", o, found)...)
			if want := m.archived || !slices.ContainsFunc(o.versions, func(v *version) bool { return !v.archived }); found && archived[o.pid] != want {
				complaints = append(complaints, complain(wrong, "the search says archived=%v of %s", !want, o.pid)...)
			}
		}
		for pid := range hits {
			if m.byPID[pid] == nil && !m.isOwner(who) {
				complaints = append(complaints, complain(tooOpen, "the search gives %s to %s, though no version holds it", pid, who)...)
			}
		}
		return complaints
	}
}

// list checks that a version's identifier still means the same objects.
func (r *run) list(of *version) finding {
	d, err := r.describe(of.id)
	return func(m *model) []complaint {
		v := m.numbered(of.number)
		if v.damaged() {
			return nil
		} else if err != nil {
			return complain(wrong, "version %d cannot be listed: %v", v.number, err)
		}
		got := map[string]string{theMetadata: d.Metadata.ID, theMap: d.ResourceMap.ID}
		want := map[string]string{theMetadata: v.metadata.pid, theMap: v.ore.pid}
		for _, file := range d.Files {
			if o := m.byPID[file.ID]; o == nil || !o.deleted {
				got[file.Path] = file.ID
			}
		}
		for path, o := range v.files {
			if !o.deleted {
				want[path] = o.pid
			}
		}
		if !maps.Equal(got, want) || d.Version != v.number {
			return complain(wrong, "version %d is listed as version %d with %.900s, and not with %.900s", v.number, d.Version, fmt.Sprint(got), fmt.Sprint(want))
		}
		return nil
	}
}

func (r *run) bag(who string, of *version, partial bool) finding {
	node := pick(r.sample, r.cn(), r.MNs[0], r.MNs[1])
	answer := r.get(node, r.tokens[who], fmt.Sprint("packages/application%2Fbagit-1.0/", escape(of.ore.pid), "?partial=", partial))
	what, files := fmt.Sprintf("the bag of version %d for %s from %s (partial=%v)", of.number, who, node.Name, partial), map[string]string{}
	description := ""
	if answer.ok() {
		bag, err := zip.NewReader(strings.NewReader(answer.body), int64(len(answer.body)))
		if err != nil {
			return broken(what, err)
		}
		for _, entry := range bag.File {
			content, _ := fs.ReadFile(bag, entry.Name) // a folder has none
			_, name, _ := strings.Cut(entry.Name, "/")
			if path, isData := strings.CutPrefix(name, "data/"); isData && !entry.FileInfo().IsDir() {
				files[path] = string(content)
			} else {
				description += string(content)
			}
		}
	}
	return func(m *model) []complaint {
		v := m.numbered(of.number)
		want := m.readable(who, v)
		whole := len(want) == len(v.files)
		switch {
		case answer.ok() && (!m.reads(who, v.ore) || !m.reads(who, v.metadata) && strings.Contains(description, v.metadata.title)):
			return complain(tooOpen, "%s is served, though the version is closed to them", what)
		case answer.ok() && !whole && !partial:
			return append(compareFiles(what, files, want, v), complain(wrong, "%s is served, though some files are closed or deleted", what)...)
		case answer.ok():
			return compareFiles(what, files, want, v)
		case m.opens(who, v) && (whole || partial):
			return complain(refusal(answer), "%s is refused: %v", what, answer)
		}
		return nil
	}
}

func refusal(answer reply) kind {
	if answer.status == http.StatusUnauthorized {
		return tooClosed
	}
	return wrong
}

func compareFiles(what string, got, want map[string]string, v *version) (complaints []complaint) {
	for path, bytes := range got {
		if o := v.files[path]; o == nil || o.bytes != bytes {
			complaints = append(complaints, complain(wrong, "%s has %.80q at %s, which version %d does not", what, bytes, path, v.number)...)
		} else if want[path] == "" {
			complaints = append(complaints, complain(tooOpen, "%s has %s, which is closed to them", what, path)...)
		}
	}
	for path := range want {
		if got[path] == "" {
			complaints = append(complaints, complain(tooClosed, "%s lacks %s", what, path)...)
		}
	}
	return complaints
}

func judgeClash(clashes []string, r result) (complaints []complaint) {
	if r.exit == notAuthorized {
		return failed(r)
	}
	if r.exit != conflict || r.made != nil {
		return complain(wrong, "publish exits with %d, though others have changed %v too: %s", r.exit, clashes, r.said)
	}
	for _, path := range clashes {
		if !strings.Contains(r.said, path) {
			complaints = append(complaints, complain(wrong, "publish does not name the clash in %s: %s", path, r.said)...)
		}
	}
	return complaints
}
