package fsm

import "slices"

func drawQuotaCommands() {
	drawing(2, func(d draw) (Caller, *SetQuota) {
		bytes := pick(d, nil, new(int64(0)), new(int64(1000)), new(int64(1<<40)))
		return rarely(d, admin, d.user()), &SetQuota{Subject: pick(d, "CN=lab,DC=groups", d.subject()), Bytes: bytes}
	})
	drawing(1, func(d draw) (Caller, *ChargeOwner) { return rarely(d, admin, d.user()), &ChargeOwner{d.existing()} })
	drawing(3, func(d draw) (Caller, *BeginUpload) {
		c := d.user()
		c.Via = d.node()
		return c, &BeginUpload{Name: pick(d, "u1", "u2"), Size: rarely[int64](d, 100, 0)}
	})
	drawing(1, func(d draw) (Caller, *EndUploads) {
		return Caller{Subject: d.node(), Role: MemberNode}, &EndUploads{Names: []string{"u1"}}
	})
	drawing(1, func(d draw) (Caller, *ClearDrafts) {
		return pick(d, admin, d.user()), &ClearDrafts{Subject: pick(d, "", d.subject())}
	})
}

// checkUses compares each subject's counts with the records that are charged to it.
func checkUses(t tester, v *View) {
	want, indexed := map[string]Use{}, 0
	add := func(subject string, change func(*Use)) {
		use := want[subject]
		change(&use)
		want[subject] = use
	}
	counting := v.keepsQuotas() && !v.has(sweepKey(names.key()))
	for k, value := range v.scan(names.key(), nil) {
		n := decode[name](v, value)
		if o := n.Object; o != nil && o.Charged != 0 {
			add(o.payer(), func(u *Use) { u.Objects, u.ObjectBytes = u.Objects+1, u.ObjectBytes+chargedSize(o.Meta.Size) })
			add(o.recordPayer(), func(u *Use) { u.CNBytes += o.Charged })
		} else if o != nil && counting && !o.Deleted {
			t.Fatal(k.text(), "is charged to nobody")
		}
		if r := n.Reservation; r != nil && r.Draft != nil && r.Draft.Payer != "" {
			add(r.Draft.Payer, func(u *Use) { u.Drafts, u.DraftBytes = u.Drafts+1, u.DraftBytes+r.Draft.Meta.Size })
			indexed += len(slices.Compact([]string{r.Holder, r.Draft.Payer}))
		}
	}
	for _, value := range v.scan(uploads.key(), nil) {
		if upload := decode[unfinishedUpload](v, value); upload.Payer != "" {
			add(upload.Payer, func(u *Use) { u.Uploads, u.UploadBytes = u.Uploads+1, u.UploadBytes+upload.Size })
		}
	}
	for k := range v.scan(uses.key(), nil) {
		add(k.text(), func(*Use) {})
	}
	for subject, wanted := range want {
		got := v.useOf(subject)
		if got.CNBytes >= wanted.CNBytes { // drafts, groups and new subjects add to it
			got.CNBytes = wanted.CNBytes
		}
		if got.Lasting = 0; got != wanted {
			t.Fatal(subject, "is charged", got, "for", wanted)
		}
	}
	if listed := len(v.firstKeys(drafts.key(), nil, -1)); listed != indexed {
		t.Fatal(listed, "drafts are listed, of", indexed)
	}
}
