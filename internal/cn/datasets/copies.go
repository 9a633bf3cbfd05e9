package datasets

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// hopefulFailures is how often a transfer may have failed, and still count as coming.
const hopefulFailures = 4

// CopiesOf says how far the objects that a caller may read are from the copies that they want.
func CopiesOf(v *fsm.View, caller fsm.Caller, ids []string) (dataset.CopiesOfMany, error) {
	all := dataset.CopiesOfMany{Objects: []dataset.Copies{}}
	if len(ids) > dataset.MaxDescribed {
		return all, dataone.InvalidRequest.Errorf("ask about at most %d objects at a time", dataset.MaxDescribed)
	}
	for _, id := range ids {
		o, err := v.Lookup(caller, id, dataone.Read)
		if err != nil {
			continue
		}
		report := v.Report(o)
		copies := dataset.Copies{Identifier: id, Wanted: report.Wanted, Good: report.Good, Kept: o.Kept}
		for _, c := range o.Copies {
			if c.Pending() || c.Status == dataone.Failed && c.Failures <= hopefulFailures {
				copies.Coming++
			}
		}
		all.Objects = append(all.Objects, copies)
	}
	return all, nil
}

// VerifyDrafts has a caller's drafts hashed where they lie. It leaves out those whose nodes do not answer.
func (s *Service) VerifyDrafts(ctx context.Context, caller fsm.Caller, pids []string) (dataset.Verified, error) {
	verified := dataset.Verified{Whole: []string{}}
	if len(pids) > dataset.MaxVerified {
		return verified, dataone.InvalidRequest.Errorf("verify at most %d drafts at a time", dataset.MaxVerified)
	}
	unlock, err := s.changing.Lock(ctx, caller.Subject)
	if err != nil {
		return verified, err
	}
	defer unlock()
	byNode := map[*fsm.Node][]string{}
	err = s.cn.Read(ctx, caller, func(v *fsm.View) error {
		for _, pid := range slices.Compact(slices.Sorted(slices.Values(pids))) {
			if d, err := findDraft(v, caller, pid); err == nil {
				byNode[d.node] = append(byNode[d.node], pid)
			}
		}
		return nil
	})
	nodes := slices.Collect(maps.Keys(byNode))
	verify := func(i int) []string { return s.verifyOn(ctx, nodes[i], byNode[nodes[i]]) }
	for _, whole := range batcher.All(len(nodes), verify) {
		verified.Whole = append(verified.Whole, whole...)
	}
	return verified, err
}

func (s *Service) verifyOn(ctx context.Context, n *fsm.Node, pids []string) (whole []string) {
	node := s.cn.Client(n)
	body, err := json.Marshal(pids)
	if err == nil { // the hashing has no time limit, so a silent node must show before it
		err = node.Call(ctx, client.Request{Method: http.MethodGet, Path: "monitor/ping"})
	}
	var found []bool
	if err == nil {
		request := client.Request{Method: http.MethodPost, Path: mnproto.PathVerifyDrafts, Body: body, Slow: true}
		found, err = client.JSON[[]bool](ctx, node, request)
	}
	if err != nil || len(found) != len(pids) {
		s.cn.Log.Debug("a node does not verify its drafts", "node", n.Identifier(), "error", err)
		return nil
	}
	for i, pid := range pids {
		if found[i] {
			whole = append(whole, pid)
		}
	}
	return whole
}
