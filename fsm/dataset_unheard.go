package fsm

// Unheard lists, by node, the objects of a publication whose authoritative nodes have yet to take
// their records. Until a node has, it knows a new object only as a draft, and cannot register it
// again after a restore.
type Unheard struct {
	// New are the objects that the publication made, and Obsoleted the objects that those replace.
	New, Obsoleted map[string][]string
}

// Unheard looks at those of the PIDs that the caller has published since a version, if it names one.
func (v *View) Unheard(c Caller, base string, pids []string) Unheard {
	unheard := Unheard{New: map[string][]string{}, Obsoleted: map[string][]string{}}
	previous := v.Object(base)
	if previous != nil && previous.Meta.DateUploaded > v.Now() { // by a wrong clock, so its date tells nothing
		previous = nil
	}
	for _, pid := range pids {
		o := v.Object(pid)
		if o == nil || o.Meta.Submitter != c.Subject {
			continue
		}
		if previous != nil && o.Meta.DateUploaded <= previous.Meta.DateUploaded {
			continue
		}
		v.addIfUnheard(unheard.New, o)
		if earlier := v.Object(o.Meta.Obsoletes); earlier != nil {
			v.addIfUnheard(unheard.Obsoleted, earlier)
		}
	}
	return unheard
}

func (v *View) addIfUnheard(byNode map[string][]string, o *Object) {
	node, pid := o.Meta.AuthoritativeMemberNode, o.Meta.Identifier
	if n := v.registry.node(node); n != nil && n.Enrolled && !o.Deleted && v.has(notices.of(node).str(pid)) {
		byNode[node] = append(byNode[node], pid)
	}
}
