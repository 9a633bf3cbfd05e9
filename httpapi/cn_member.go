package httpapi

import (
	"cmp"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/mn/member"
)

// memberRoutes are what Cairn's own member nodes call.
func (a *cnAPI) memberRoutes() []route {
	own := func(handle func(*call) error) func(*call) error {
		return func(c *call) error {
			if err := needMember(c.caller); err != nil {
				return err
			}
			return handle(c)
		}
	}
	return []route{
		{"GET /.well-known/jwks.json", "Cairn.keys", "", "JSON", func(c *call) error { return replyJSON(c, a.cn.Keys()) }},
		{"POST member/enrol", "Cairn.memberEnrol", "=enrolment", "JSON", own(a.enrol)},
		{"POST member/decide", "Cairn.memberDecide", "=questions", "JSON", own(a.decide)},
		{"GET member/create", "Cairn.memberMayCreate", "", "", func(c *call) error {
			return a.read(c, func(v *fsm.View) error { return v.MayCreate(c.caller) })
		}},
		{"POST member/create", "Cairn.memberCreate", "=creation", "JSON", func(c *call) error {
			creation := readJSON[member.Creation](c)
			c.note(a.do(c, &fsm.Create{Meta: creation.Meta, Updates: creation.Updates, Attempt: creation.Attempt}))
			return a.standing(c, c.caller.Via, creation.Meta.Identifier)
		}},
		{"POST member/standing", "Cairn.memberStanding", "=inquiry", "JSON", own(func(c *call) error {
			inquiry := readJSON[member.Inquiry](c)
			if inquiry.Abandon != "" {
				c.note(a.do(c, &fsm.Abandon{Attempt: inquiry.Abandon}))
			}
			return a.standing(c, c.caller.Subject, inquiry.PID)
		})},
		{"POST member/synchronize", "Cairn.memberSynchronize", "=systemMetadata", "", own(func(c *call) error {
			return a.do(c, &fsm.Synchronize{Node: c.caller.Subject, Meta: readJSON[dataone.SystemMetadata](c)})
		})},
		{"POST member/events", "Cairn.memberEvents", "=events", "", own(func(c *call) error { return a.do(c, new(readJSON[fsm.Record](c))) })},
	}
}

func (a *cnAPI) enrol(c *call) error {
	op, answer := new(readJSON[fsm.Enrol](c)), member.Enrolment{Keys: a.cn.Keys()}
	news, err := query(a, c, func(v *fsm.View) (bool, error) { return v.IsNews(c.caller, op), nil })
	if err == nil && news {
		err = a.do(c, op)
	}
	if err == nil {
		token, _ := c.token() // checked already
		answer.Token, err = a.cn.Renew(c.ctx(), token)
	}
	if err != nil {
		return err
	}
	answer.Epoch = a.cn.Cluster.ClusterID() // known once a read has succeeded
	return replyJSON(c, answer)
}

func (a *cnAPI) standing(c *call, node, pid string) error {
	standing, err := query(a, c, func(v *fsm.View) (fsm.Standing, error) { return v.Standing(node, pid), nil })
	if err != nil {
		return err
	}
	return replyJSON(c, standing)
}

func (a *cnAPI) decide(c *call) error {
	questions := readJSON[[]member.Question](c)
	if len(questions) > member.MaxQuestions {
		return dataone.InvalidRequest.Errorf("a call may hold %d questions", member.MaxQuestions)
	}
	callers, faults := make([]fsm.Caller, len(questions)), make([]error, len(questions))
	for i, q := range questions {
		callers[i], faults[i] = a.through(c, c.caller, q.Token)
		if q.Token == "" { // the node's word opens only what the node holds anyway
			callers[i].Subject = q.Certified
		}
	}
	decisions := make([]member.Decision, len(questions))
	err := a.read(c, func(v *fsm.View) error {
		for i, q := range questions {
			d := &decisions[i]
			err := cmp.Or(faults[i], v.CheckCaller(callers[i]))
			if err == nil {
				var o *fsm.Object
				d.Subject = callers[i].Subject
				if o, err = v.Lookup(callers[i], q.ID, q.Permission); o != nil {
					d.PID = o.Meta.Identifier
				}
				if err == nil && (d.PID != q.ID || o.Meta.SerialVersion != q.Have) {
					d.Meta = o.SystemMetadata()
				}
			}
			d.Refusal, _ = errors.AsType[*dataone.Error](err)
			if err != nil && d.Refusal == nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return replyJSON(c, decisions)
}
