package replication

import (
	"context"
	"net/http"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/audit"
)

// This is how a standard node is sent versions. What GMN does with them is in fsm/node_standard_versions.go.

// followsAnother reports whether the version before an object is on its way to the node, and so goes first.
func (d *driver) followsAnother(v *fsm.View, o *fsm.Object) bool {
	if o.Meta.Obsoletes == "" {
		return false
	}
	older := v.Object(o.Meta.Obsoletes)
	if older == nil || older.Meta.DateUploaded >= o.Meta.DateUploaded { // links may run in a circle
		return false
	}
	own, before := o.Copy(d.id), older.Copy(d.id)
	if own == nil || before == nil || !before.Pending() {
		return false
	}
	return before.Since < own.Since || v.Usage(d.id).Pending <= maxErrands // or its errand may wait for this one's place
}

// isGMN asks about an object that the node has, since GMN names itself only then.
func (d *driver) isGMN(ctx context.Context, n *fsm.Node, held *fsm.Object) bool {
	describe := client.Request{Method: http.MethodHead, Path: "object/" + dataone.EscapePath(held.Meta.Identifier)}
	response, err := d.cn.Client(n).Do(ctx, describe)
	if err != nil {
		return false
	}
	_ = response.Body.Close()
	return response.Header.Get("DataONE-GMN") != ""
}

// removeBad deletes a bad replica, and returns a problem if it cannot. GMN takes a version again only
// if those next to it have gone too. They go from the oldest on, so that the series never leads to an older one.
func (d *driver) removeBad(ctx context.Context, s situation) (problem string) {
	var run []*fsm.Object
	d.cn.ReadLocal(func(v *fsm.View) { run = v.RunOn(d.id, s.object) })
	others := slices.DeleteFunc(slices.Clone(run), func(o *fsm.Object) bool { return o == s.object })
	if len(others) == 0 || !d.isGMN(ctx, s.target, others[0]) {
		run = []*fsm.Object{s.object}
	}
	for _, o := range run {
		if !d.cn.HasGoodCopyElsewhere(ctx, o, d.id) {
			return "its copy is bad, and stays because no other of " + o.Meta.Identifier + " is known to be good"
		}
	}
	var removed int
	for _, o := range run {
		if err := d.remove(ctx, s.target, o.Meta.Identifier); err != nil {
			problem = "its copy is bad, and it does not delete " + o.Meta.Identifier + ": " + audit.Cause(err)
			break
		}
		removed++
	}
	why := "it was deleted there, to be sent again with the bad version " + s.object.Meta.Identifier
	for _, o := range run[:removed] { // only now, or one would be sent while the others are still there
		if o != s.object {
			pid := o.Meta.Identifier
			d.record(ctx, &fsm.ReportReplica{PID: pid, Node: d.id, Status: dataone.Invalidated, Problem: why})
		}
	}
	return problem
}

// namedThere explains a refusal that is no promise, and returns "" for one that may be.
func (d *driver) namedThere(ctx context.Context, s situation) (problem string) {
	m := &s.object.Meta
	for _, pid := range []string{m.Obsoletes, m.ObsoletedBy} {
		if pid == "" {
			continue
		}
		theirs, err := d.cn.Client(s.target).SystemMetadata(ctx, pid)
		if err != nil || theirs.Obsoletes != m.Identifier && theirs.ObsoletedBy != m.Identifier {
			continue
		}
		if d.cn.CheckReplica(ctx, s.target, s.object) != nil { // it may just have arrived
			return "it refuses this replica, because the version " + pid + " there already names it"
		}
	}
	return ""
}

// unlikely says why a request that GMN has accepted is not worth waiting for, if so. Should the
// replica arrive after all, it is taken as a late one.
func (d *driver) unlikely(ctx context.Context, s situation) (problem string) {
	var named *fsm.Object
	d.cn.ReadLocal(func(v *fsm.View) { named = v.NamedBefore(d.id, s.object) })
	if named == nil || !d.isGMN(ctx, s.target, named) {
		return ""
	}
	return "GMN lets only one replica name the version " + named.Meta.Identifier + ", and one seems to have done so"
}
