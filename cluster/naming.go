package cluster

// NamesPeopleOtherwise reports whether more of the CNs that sign people in do so by some other
// Config.Naming than by this node's. It would then give a person another's subject, or a second one.
func (c *Cluster) NamesPeopleOtherwise() bool {
	votes := map[string]int{}
	for _, s := range c.servers() {
		if r := c.lastReport(s.ID); r != nil && r.Naming != "" {
			votes[r.Naming]++
		}
	}
	for _, count := range votes {
		if count > votes[c.cfg.Naming] {
			return true
		}
	}
	return false
}
