package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// holder is a version, with one of its lists, as a pass's errand leaves it.
type holder struct {
	number int
	row    DatasetVersion
	list   FileList

	deleted, withdrawn, shut bool
	// named is set if the errand is for this version alone, and granted if its grants are for it.
	named, granted bool
	// policy is the place in the pass's policies of what the version is shared under.
	policy int
}

// holding sums up the versions that hold one object.
type holding struct {
	named, granted bool
	// elsewhere is set if a version other than the named one holds it. Those give it givenElsewhere.
	elsewhere      bool
	givenElsewhere *dataone.AccessPolicy
	// given is what all the versions that are not deleted give. It is set only for lifting a restriction.
	given *dataone.AccessPolicy
	// withdrawn is set if no standing version holds it, and a withdrawn one does.
	withdrawn, anyWithdrawn bool
	// withheld could read it only through withdrawn versions.
	withheld []string
	// shut is set if all that hold it are withdrawn or were closed by name.
	shut bool
}

// holders are the versions that a pass is about.
type holders struct {
	all        []holder
	byList     map[int]int
	byMetadata map[string][]int
	policies   []*dataone.AccessPolicy
	// numbered has the places of the policies, and summed the holdings so far, by their encodings.
	numbered map[string]int
	summed   map[string]holding
}

// loadHolders reads the versions once, when they are first needed.
func (p *pass) loadHolders() *holders {
	if p.holders != nil {
		return p.holders
	}
	h := &holders{byList: map[int]int{}, byMetadata: map[string][]int{}, numbered: map[string]int{}, summed: map[string]holding{}}
	p.holders = h
	var rows []DatasetVersion
	first := max(p.From, 1)
	for number := first; number <= p.d.Versions; number++ {
		rows = append(rows, p.Version(p.d, number))
	}
	isGranted := false
	for i, row := range rows {
		isGranted = isGranted || row.ID() == p.Granted
		sharesMetadata := row.ByMap || i+1 < len(rows) && rows[i+1].ByMap
		one := p.holderOf(first+i, row, isGranted, sharesMetadata)
		h.add(one)
		for _, other := range row.Others {
			one.list, one.granted = other, one.granted && (one.named || p.AllVersions)
			h.add(one.markedBy(p.Object(other.Map)))
		}
	}
	return h
}

// markedBy is for a map that was a version of its own in a state that a restore has replaced.
func (one holder) markedBy(resourceMap *Object) holder {
	one.withdrawn = one.withdrawn || resourceMap.Decided().Withdrawal != nil
	one.shut = one.shut || resourceMap.Decided().Shut
	one.granted = one.granted && (one.named || !one.shut)
	return one
}

func (h *holders) add(one holder) {
	h.byList[one.list.Number] = len(h.all)
	h.byMetadata[one.row.Metadata] = append(h.byMetadata[one.row.Metadata], len(h.all))
	h.all = append(h.all, one)
}

func (p *pass) holderOf(number int, row DatasetVersion, isNewest, sharesMetadata bool) holder {
	head := p.current(p.Object(row.ID()))
	one := holder{number: number, row: row, list: row.Files, named: row.ID() == p.Alone}
	one.deleted = head.Deleted || row.ByMap && p.IsDeleted(row)
	one.withdrawn = head.Decided().Withdrawal != nil || p.d.Decisions.Withdrawal != nil
	isLast := number == p.newest
	one.shut = head.Decided().Shut || head.Meta.Archived && !isLast
	one.granted = one.named || p.Alone == "" && !one.deleted && (isLast || !one.shut && (isNewest || p.AllVersions))
	m := *p.current(p.Object(row.Metadata)).AsShared()
	if sharesMetadata && row.Files.Map != "" { // so only the map can say that this version alone is less open
		m.AccessPolicy = access.Within(m.AccessPolicy, p.current(p.Object(row.Files.Map)).Held().Shared)
	}
	if p.Alone == "" || one.named {
		m, _ = p.narrowing.Apply(&m)
	}
	if one.granted {
		m, _ = p.granting.Apply(&m)
	}
	one.policy = p.holders.number(m.AccessPolicy)
	return one
}

func (h *holders) number(policy *dataone.AccessPolicy) int {
	text := string(encode(policy))
	if _, known := h.numbered[text]; !known {
		h.numbered[text], h.policies = len(h.policies), append(h.policies, policy)
	}
	return h.numbered[text]
}

// holdingOf sums up the versions that hold a file.
func (p *pass) holdingOf(row *fileRow) holding {
	if p.From != 0 { // so every version stands, and the errand has no edit
		return holding{}
	}
	h, name := p.loadHolders(), key{}
	for _, s := range row.Spans {
		name = name.num(int64(s.From)).num(int64(s.Until))
	}
	if sum, known := h.summed[string(name)]; known {
		return sum
	}
	var places []int
	for _, s := range row.Spans {
		for list := s.From; list != s.Until && list <= p.d.Lists; list++ {
			places = append(places, h.byList[list])
		}
	}
	p.weight += len(places)
	h.summed[string(name)] = p.sum(places)
	return h.summed[string(name)]
}

// sum is the one rule for what the versions at some places mean for an object that they all hold.
func (p *pass) sum(places []int) (sum holding) {
	var standing, withdrawn, elsewhere []int
	isOpen := false
	for _, place := range places {
		one := &p.holders.all[place]
		sum.named, sum.granted = sum.named || one.named, sum.granted || one.granted
		sum.shut = sum.shut || one.shut || one.withdrawn
		isOpen = isOpen || !one.shut && !one.withdrawn && !one.deleted
		switch {
		case one.withdrawn:
			withdrawn = append(withdrawn, one.policy)
		case !one.deleted:
			standing = append(standing, one.policy)
		}
		if !one.named && !one.deleted {
			elsewhere = append(elsewhere, one.policy)
		}
	}
	sum.shut = sum.shut && !isOpen
	sum.elsewhere, sum.anyWithdrawn = len(elsewhere) > 0, len(withdrawn) > 0
	sum.withdrawn = sum.anyWithdrawn && len(standing) == 0
	if sum.named {
		sum.givenElsewhere = p.union(elsewhere)
	}
	if p.lifts {
		sum.given = p.union(slices.Concat(standing, withdrawn))
	}
	if sum.anyWithdrawn && !sum.withdrawn {
		lost, given := p.union(withdrawn), p.union(standing)
		sum.withheld = lostWithout(lost, given)
		if p.embargoOf(p.d) != 0 { // so being one of the public is no way to the files
			sum.withheld = union(sum.withheld, lostWithout(access.Keep(lost, isNamed), access.Keep(given, isNamed)))
		}
	}
	return sum
}

// lostWithout lists the subjects of a policy whom another does not let read.
func lostWithout(policy, other *dataone.AccessPolicy) []string {
	return access.Difference(policy, access.Within(policy, other)).Revoke
}

func (p *pass) union(places []int) *dataone.AccessPolicy {
	var policies []*dataone.AccessPolicy
	for _, place := range slices.Compact(slices.Sorted(slices.Values(places))) {
		policies = append(policies, p.holders.policies[place])
		p.weight += Weight(&dataone.SystemMetadata{AccessPolicy: p.holders.policies[place]})
	}
	return access.Union(policies...)
}
