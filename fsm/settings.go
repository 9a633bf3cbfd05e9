package fsm

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// Settings are the cluster's policy.
type Settings struct {
	ReservationTTL  time.Duration `cbor:"1,keyasint"`
	NodeDownAfter   time.Duration `cbor:"2,keyasint"`
	RepairAfter     time.Duration `cbor:"3,keyasint"`
	AuditEvery      time.Duration `cbor:"4,keyasint"`
	AuditRate       int64         `cbor:"5,keyasint"` // bytes a second on each node
	DefaultReplicas int64         `cbor:"6,keyasint"` // for an object without a policy
	ReplicateUpTo   int64         `cbor:"7,keyasint"` // bytes, for an object without a policy
	EventRetention  time.Duration `cbor:"8,keyasint"`
	MaxReservations int64         `cbor:"9,keyasint"` // open at once, for each subject
	WebhookHosts    []string      `cbor:"10,keyasint,omitempty"`
	// These are zero until the cluster is in format 2.
	TrashRetention time.Duration `cbor:"11,keyasint,omitempty"`
	PreserveUpTo   int64         `cbor:"12,keyasint,omitempty"` // bytes, of an object that the CNs keep
	GroupSuffix    string        `cbor:"13,keyasint,omitempty"`
	ReplicaWait    time.Duration `cbor:"14,keyasint,omitempty"` // for a standard node to begin a transfer
	SessionTTL     time.Duration `cbor:"15,keyasint,omitempty"`
	BrowserOrigins []string      `cbor:"16,keyasint,omitempty"` // whose pages may call with credentials
	// These are zero until the cluster is in format 3. Both are bytes, for a subject without a quota of its own.
	Quota   int64 `cbor:"17,keyasint,omitempty"`
	CNQuota int64 `cbor:"18,keyasint,omitempty"`
	// DefaultGroupSuffixes, from format 3 on, stands in place of a GroupSuffix.
	DefaultGroupSuffixes bool `cbor:"25,keyasint,omitempty"`
	// These three are of format 3 too, and may be empty.
	DOIPrefix      string `cbor:"26,keyasint,omitempty"`
	RepositoryName string `cbor:"27,keyasint,omitempty"`
	ContactEmail   string `cbor:"28,keyasint,omitempty"`
	// Curators, of format 3 too, must approve whatever is to become public. Curated stays set once there have been any.
	Curators []string `cbor:"40,keyasint,omitempty"`
	Curated  bool     `cbor:"41,keyasint,omitempty"`
}

// DefaultSettings returns the policy of a new cluster. It reaches the state
// through the log, so a release may change it. What format 1 lacks is left to Upgrade.
func DefaultSettings() Settings {
	settings := format1Settings()
	settings.ReplicateUpTo = terms.NoLimit
	return settings
}

// filledFrom gives the settings that format 2 brought their values, if they have none.
func (s Settings) filledFrom(defaults Settings) Settings {
	s.TrashRetention = cmp.Or(s.TrashRetention, defaults.TrashRetention)
	s.PreserveUpTo = cmp.Or(s.PreserveUpTo, defaults.PreserveUpTo)
	s.ReplicaWait = cmp.Or(s.ReplicaWait, defaults.ReplicaWait)
	s.SessionTTL = cmp.Or(s.SessionTTL, defaults.SessionTTL)
	return s
}

// setting reads and writes one field as text.
type setting struct {
	get func() string
	set func(string) error
}

var format2Settings = []string{"trash-retention", "preserve-up-to", "group-suffix", "replica-wait", "session-ttl", "browser-origins"}

var format3Settings = []string{"quota", "cn-quota", "doi-prefix", "repository-name", "contact-email", "curators"}

func (s Settings) areOfFormat3() bool { return s.CNQuota != 0 }

func (s *Settings) setBrowserOrigins(text string) error {
	s.BrowserOrigins = nil
	if text == "none" {
		return nil
	}
	for _, typed := range strings.Fields(strings.ReplaceAll(text, ",", " ")) {
		origin, valid := pinned.Origin(typed)
		if !valid {
			return errors.New("list origins, such as https://data.example.org or http://127.0.0.1:3000, each in ASCII and with no path or wildcard")
		}
		s.BrowserOrigins = with(s.BrowserOrigins, origin)
	}
	return nil
}

func (s *Settings) byName() map[string]setting {
	return map[string]setting{
		"reservation-ttl":  durationSetting(&s.ReservationTTL),
		"node-down-after":  durationSetting(&s.NodeDownAfter),
		"repair-after":     durationSetting(&s.RepairAfter),
		"audit-every":      durationSetting(&s.AuditEvery),
		"event-retention":  durationSetting(&s.EventRetention),
		"group-suffix":     {s.groupSuffixText, s.setGroupSuffix},
		"preserve-up-to":   numberSetting(&s.PreserveUpTo, 1),
		"trash-retention":  durationSetting(&s.TrashRetention),
		"replica-wait":     durationSetting(&s.ReplicaWait),
		"session-ttl":      durationSetting(&s.SessionTTL),
		"browser-origins":  {func() string { return strings.Join(s.BrowserOrigins, ",") }, s.setBrowserOrigins},
		"audit-rate":       numberSetting(&s.AuditRate, 1),
		"default-replicas": numberSetting(&s.DefaultReplicas, 0),
		"replicate-up-to":  numberSetting(&s.ReplicateUpTo, 0),
		"quota":            numberSetting(&s.Quota, 0),
		"cn-quota":         numberSetting(&s.CNQuota, 1),
		"max-reservations": numberSetting(&s.MaxReservations, 1),
		"doi-prefix":       {func() string { return s.DOIPrefix }, s.setDOIPrefix},
		"repository-name":  textSetting(&s.RepositoryName, isOneLine, "give one line of up to 200 bytes"),
		"contact-email":    textSetting(&s.ContactEmail, isEmailAddress, "give one address, such as data@example.org"),
		"curators":         {s.curatorsText, s.setCurators},
		"webhook-hosts": {
			get: func() string { return strings.Join(s.WebhookHosts, ",") },
			set: func(text string) error {
				s.WebhookHosts = strings.Fields(strings.ReplaceAll(pinned.Lower(text), ",", " "))
				if strings.Contains(text, "/") {
					return errors.New("list hosts, each with an optional port, not URLs")
				}
				return nil
			},
		},
	}
}

func durationSetting(field *time.Duration) setting {
	return setting{field.String, func(text string) (err error) {
		if *field, err = time.ParseDuration(text); err != nil || *field < time.Millisecond {
			return errors.New("give a positive duration such as 90s or 720h")
		}
		return nil
	}}
}

// sizeSettings are in bytes.
var sizeSettings = []string{"audit-rate", "cn-quota", "preserve-up-to", "quota", "replicate-up-to"}

// IsSizeSetting reports whether people may give a setting with a unit, or as none.
func IsSizeSetting(name string) bool { return slices.Contains(sizeSettings, name) }

func numberSetting(field *int64, least int64) setting {
	get := func() string {
		if *field == terms.NoLimit {
			return "none"
		}
		return strconv.FormatInt(*field, 10)
	}
	return setting{get, func(text string) (err error) {
		if *field, err = strconv.ParseInt(text, 10, 63); err != nil || *field < least {
			return errors.New("give a whole number, at least " + strconv.FormatInt(least, 10))
		}
		return nil
	}}
}

// Text returns every setting by its name.
func (s Settings) Text() map[string]string {
	text := map[string]string{}
	for name, field := range s.byName() {
		text[name] = field.get()
	}
	if s.TrashRetention == 0 {
		for _, name := range format2Settings {
			delete(text, name)
		}
	}
	if !s.areOfFormat3() {
		for _, name := range format3Settings {
			delete(text, name)
		}
	}
	return text
}

// With returns the settings after the changes, or InvalidRequest.
func (s Settings) With(changes map[string]string) (Settings, error) {
	err := changeSettings(s.byName(), changes)
	return s, err
}

func changeSettings(fields map[string]setting, changes map[string]string) error {
	for _, name := range slices.Sorted(maps.Keys(changes)) {
		field, known := fields[name]
		if !known {
			return dataone.InvalidRequest.Errorf("there is no setting %s; there are %s", pinned.Quote(name, 60), strings.Join(slices.Sorted(maps.Keys(fields)), ", "))
		}
		if err := field.set(strings.TrimSpace(changes[name])); err != nil {
			return dataone.InvalidRequest.Errorf("%s cannot be %s: %v", name, pinned.Quote(changes[name], 60), err)
		}
	}
	return nil
}

// Settings returns the policy in force.
func (v *View) Settings() Settings { return v.registry.settings }

// Begin opens a cluster's time with this state. The first seeds the settings;
// a later one with another epoch follows a restore.
type Begin struct {
	Epoch    string   `cbor:"1,keyasint"`
	Settings Settings `cbor:"2,keyasint"`
}

func (op *Begin) apply(t *txn) (string, error) {
	before := t.counters.Epoch
	t.counters.Epoch = op.Epoch
	switch before {
	case op.Epoch:
	case "":
		seeded := op.Settings.filledFrom(t.Settings())
		seeded.Quota, seeded.CNQuota = t.Settings().Quota, t.Settings().CNQuota
		seeded.DefaultGroupSuffixes = t.Settings().DefaultGroupSuffixes
		t.saveSettings(seeded)
	default:
		t.counters.Restored = t.now()
		for _, n := range t.registry.nodes { // copies may have been dropped since the backup
			changed := *n
			changed.VerifyBefore = t.now()
			t.saveNode(changed)
		}
		t.beginGathering()
	}
	return "", nil
}

// Configure changes settings, by their names.
type Configure struct {
	Changes map[string]string `cbor:"1,keyasint"`
}

func (op *Configure) apply(t *txn) (string, error) {
	if err := t.NeedAdmin(t.caller, "change settings"); err != nil {
		return "", err
	}
	old := t.Settings()
	changed := old
	if err := changeSettings(t.settingsByName(&changed), op.Changes); err != nil {
		return "", err
	}
	speaksAsNode := func(n *Node) bool { return changed.keptForGroups(n.Identifier()) }
	locksOut := changed.keptForGroups(t.caller.Subject) || slices.ContainsFunc(t.registry.nodes, speaksAsNode)
	if locksOut && !changed.DefaultGroupSuffixes {
		return "", dataone.InvalidRequest.Errorf("that group-suffix would lock out you or a node; choose an ending that only groups have")
	}
	if err := t.checkNewCurators(old, changed); err != nil {
		return "", err
	}
	t.saveSettings(changed)
	t.noteSettingsChange(old, changed)
	t.noteCurators(old, changed)
	changesCopies := changed.DefaultReplicas != old.DefaultReplicas || changed.ReplicateUpTo != old.ReplicateUpTo
	if changesCopies || changed.PreserveUpTo > old.PreserveUpTo || changed.RepositoryName != old.RepositoryName {
		t.sweep(names.key())
	}
	for _, n := range t.registry.nodes {
		if changed.RepairAfter != old.RepairAfter && t.Usage(n.Identifier()).Unchecked > 0 {
			t.sweep(work.of(n.Identifier()))
		}
	}
	return "", nil
}

// AuditTime is the least time that auditing so many bytes may take.
func (s Settings) AuditTime(bytes int64) time.Duration {
	return time.Duration(min(float64(bytes)/float64(s.AuditRate), 1e6) * float64(time.Second))
}

// defaultReplicaWait is twice the longest pause in the schedule that GMN ships with.
const defaultReplicaWait = time.Hour

// TransferTime is how long a standard node may take to fetch so many bytes.
func (s Settings) TransferTime(bytes int64) time.Duration {
	return cmp.Or(s.ReplicaWait, defaultReplicaWait) + terms.TimeToMove(bytes)
}

// Preserves reports whether science metadata of a size is small enough for the CNs to keep.
func (s Settings) Preserves(size int64) bool { return s.PreserveUpTo == 0 || size <= s.PreserveUpTo }
