package fsm

import "github.com/cairn-federation/cairn/dataone"

func drawSessionCommands() {
	drawing(1, func(d draw) (Caller, *Rewind) {
		return cn, &Rewind{To: d.Now() - pick[dataone.Time](d, 0, 60_000, 30*dayMillis)}
	})
	drawing(3, func(d draw) (Caller, *BeginSession) {
		person := dataone.Person{GivenNames: []string{"Test"}, FamilyName: rarely(d, "Account", "")}
		return d.user(), &BeginSession{ID: pick(d, "one", "two"), Expires: rarely[dataone.Time](d, 1<<60, 1), Person: person}
	})
	drawing(2, func(d draw) (Caller, *EndSession) {
		c := d.user()
		if list := d.sessionsOf(c.Subject); len(list) > 0 {
			c.Session = pick(d, list...).ID
		}
		return c, &EndSession{}
	})
}
