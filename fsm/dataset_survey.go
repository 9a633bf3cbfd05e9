package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
)

// maxLeft is how many objects a survey names.
const maxLeft = 20

// Survey says what a decision would cover, and what it would leave as it is.
type Survey struct {
	Objects int
	// InSteps is set if one command cannot do it all.
	InSteps bool
	// Ungranted counts the older versions that a grant leaves out.
	Ungranted int
	// LeftOut counts the objects that are not changed with the rest. Left has the first few.
	LeftOut int
	Left    []Left
}

// Left names an object that a decision would leave unchanged, and says why.
type Left struct{ ID, Path, Why string }

// Decision is a command that changes a dataset by a pass.
type Decision interface {
	Op
	// begin checks the command, and returns its pass with whatever it marks on the way. It writes nothing.
	begin(t *txn) (*pass, error)
}

// Survey looks at every object that a decision is about, or returns its refusal.
func (v *View) Survey(now dataone.Time, c Caller, op Decision) (survey Survey, refusal error) {
	t := v.rehearsal(now, c)
	defer func() { v.fail(t.err) }()
	p, err := op.begin(t)
	if err != nil {
		return survey, err
	}
	p.survey = &survey
	if err := p.run(); err != nil {
		return survey, err
	}
	survey.InSteps = p.share < 0 || p.weight > maxWeight
	if len(p.Edit.Grant) > 0 && p.Alone == "" {
		p.countUngranted()
	}
	if p.Edit.Narrows() || p.d.Decisions.Withdrawal != nil || p.SetsEmbargo && p.d.Decisions.Embargo != 0 {
		p.surveyUnrecordedMaps()
	}
	return survey, nil
}

func (p *pass) countUngranted() {
	h := p.loadHolders()
	for _, one := range h.all {
		_, lacks := p.granting.Apply(&dataone.SystemMetadata{AccessPolicy: h.policies[one.policy]})
		switch {
		case !lacks || one.deleted || one.withdrawn || one.list != one.row.Files:
		case one.shut && p.AllVersions:
			p.survey.leave(p.Object(one.row.ID()), "", "this version was closed or archived by its identifier; share it by that")
		case !one.shut:
			p.survey.Ungranted++
		}
	}
}

// surveyUnrecordedMaps names the maps that were deleted before an upgrade or a restore could read them.
func (p *pass) surveyUnrecordedMaps() {
	for _, one := range p.loadHolders().all {
		if one.list.Map == "" {
			continue
		}
		if earlier := p.Object(p.Object(one.list.Map).Meta.Obsoletes); earlier != nil && earlier.Deleted && !earlier.InDataset() {
			p.survey.leave(earlier, "", "this resource map was deleted before it was read, so files that only it held are unknown; "+
				"close those with `cairn share`")
		}
	}
}

// These two methods do nothing if no survey is being made.

func (s *Survey) count() {
	if s != nil {
		s.Objects++
	}
}

func (s *Survey) leave(o *Object, path, why string) {
	if s == nil {
		return
	}
	if s.LeftOut++; len(s.Left) < maxLeft {
		s.Left = append(s.Left, Left{o.Meta.Identifier, path, why})
	}
}

// surveySpared names a file that lacks what the errand grants, and is not to get it.
func (p *pass) surveySpared(o *Object, path string, isTied bool) {
	switch _, lacks := p.granting.Apply(o.AsShared()); {
	case lacks && isTied:
		p.survey.leave(o, cmp.Or(path, o.Meta.FileName), "it is restricted, and stays so")
	case lacks:
		p.survey.leave(o, path, "it was added by someone who had no say over it; open it with `cairn share`")
	}
}

// obstacle is why an errand does not reach an object.
type obstacle int

const (
	notYours   obstacle = iota // the caller has no say over the object
	notItsFile                 // the dataset lists the object, but does not govern it
)

func (o obstacle) String() string {
	if o == notYours {
		return "you may not change it here"
	}
	return "it is another's, or a dataset of its own"
}

// surveyUnreached names an object that the errand would change if it could.
func (p *pass) surveyUnreached(o *Object, path string, h holding, isFile bool, why obstacle) {
	if p.survey == nil {
		return
	}
	if !p.actor.mayRead(p.audienceOf(o)) { // whose policy is not for the caller to probe
		if why == notYours {
			p.survey.leave(o, path, why.String())
		}
		return
	}
	next := o.clone()
	p.derive(next, h, isFile)
	next.Terms = o.Terms
	if !isSameButForPlace(o, next) {
		p.survey.leave(o, path, why.String())
	}
}

// surveyShared names metadata that stays open, though a version that has it is withdrawn or closed.
func (p *pass) surveyShared(o *Object, h holding) {
	isWithdrawal := p.changesNothingItself() && h.anyWithdrawn && !h.withdrawn
	isClosing := h.named && h.elsewhere && p.Edit.Narrows() && len(p.Edit.Grant) == 0
	if isWithdrawal || isClosing {
		p.survey.leave(o, o.Meta.FileName, "another version has the same metadata, so that stays open unless you close them all")
	}
}
