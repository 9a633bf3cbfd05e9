package cluster

import (
	"fmt"
	"testing"
	"time"

	"github.com/hashicorp/raft"
)

func TestTheClustersTimeIsTheMedianOfItsVoters(t *testing.T) {
	const month = 30 * 24 * time.Hour
	for name, c := range map[string]struct {
		clocks []time.Duration // this node's first, each as far ahead of the true time
		log    time.Duration
		want   time.Duration
		votes  int
	}{
		"alone":                         {[]time.Duration{month}, 0, month, 1},
		"its own is ahead":              {[]time.Duration{month, 0, 0}, 0, 0, 2},
		"its own is behind":             {[]time.Duration{-month, 0, 0}, 0, 0, 2},
		"two of five are wrong":         {[]time.Duration{0, month, month, 0, 0}, 0, 0, 3},
		"one of two is ahead":           {[]time.Duration{month, 0}, -time.Hour, 0, 1},
		"one of two is behind":          {[]time.Duration{-month, 0}, -time.Hour, 0, 1},
		"one of two is a little behind": {[]time.Duration{-10 * time.Minute, 0}, -time.Hour, 0, 1},
		"most are right, the log wrong": {[]time.Duration{0, 0, month}, month, 0, 2},
	} {
		k := &clock{readings: map[raft.ServerID]reading{}}
		k.own = func() time.Time { return time.Now().Add(c.clocks[0]) }
		k.logTime = func() time.Time { return time.Now().Add(c.log) }
		voters := []raft.Server{{ID: "self"}}
		for i, ahead := range c.clocks[1:] {
			voters = append(voters, raft.Server{ID: raft.ServerID(fmt.Sprint(i))})
			k.note(voters[i+1].ID, time.Now().Add(ahead).UnixMilli(), time.Now())
		}
		k.count("self", voters)
		if agreed, _, votes := k.tell(); (time.Until(agreed)-c.want).Abs() > time.Minute || votes != c.votes {
			t.Errorf("%s: the time is %s ahead, by %d votes", name, time.Until(agreed), votes)
		}
	}
}
