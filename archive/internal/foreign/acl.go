package foreign

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// aclKind pairs the xattr in which Linux keeps a POSIX ACL with the pax record
// in which tars keep it as text.
type aclKind struct{ xattr, keyword string }

var (
	accessACL = aclKind{"system.posix_acl_access", "SCHILY.acl.access"}
	aclKinds  = []aclKind{accessACL, {"system.posix_acl_default", "SCHILY.acl.default"}}
)

type aclTag uint16

// The tags, in the order that Linux requires.
const (
	aclOwner aclTag = 1 << iota
	aclUser
	aclOwningGroup
	aclGroup
	aclMask
	aclOther
)

var aclWords = map[aclTag]string{
	aclOwner: "user", aclUser: "user", aclOwningGroup: "group", aclGroup: "group", aclMask: "mask", aclOther: "other",
}

const (
	aclVersion  = "\x02\x00\x00\x00"
	aclRuleSize = 8
	aclLetters  = "rwx"
	aclNoID     = math.MaxUint32
)

type aclRule struct {
	tag         aclTag
	permissions uint16
	id          uint32
}

func (r aclRule) hasID() bool { return r.tag == aclUser || r.tag == aclGroup }

type acl []aclRule

// aclResolver finds the id for the name in an aclUser or aclGroup rule.
type aclResolver func(tag aclTag, name string) (uint32, error)

// parseACLText reads rules of the form tag:name:rwx or tag:name:rwx:id, with
// commas or newlines between them.
func parseACLText(text string, resolve aclResolver) (acl, error) {
	var list acl
	var tags aclTag
	for line := range strings.Lines(text) {
		line, _, _ = strings.Cut(line, "#")
		for ruleText := range strings.SplitSeq(line, ",") {
			if ruleText = strings.TrimSpace(ruleText); ruleText == "" {
				continue
			}
			rule, err := parseACLRule(ruleText, resolve)
			if err != nil {
				return nil, err
			}
			list, tags = append(list, rule), tags|rule.tag
		}
	}
	required := aclOwner | aclOwningGroup | aclOther
	if tags&(aclUser|aclGroup) != 0 {
		required |= aclMask
	}
	order := func(a, b aclRule) int { return cmp.Or(cmp.Compare(a.tag, b.tag), cmp.Compare(a.id, b.id)) }
	slices.SortFunc(list, order)
	distinct := slices.CompactFunc(list, func(a, b aclRule) bool { return order(a, b) == 0 })
	if tags&required != required || len(distinct) < len(list) {
		return nil, errors.New("a rule is missing or repeated")
	}
	return list, nil
}

func parseACLRule(text string, resolve aclResolver) (rule aclRule, err error) {
	malformed := func() error { return fmt.Errorf("the rule %.80q is malformed", text) }
	parts := strings.SplitN(text, ":", 4)
	if len(parts) == 2 { // Solaris writes mask:rwx
		parts = slices.Insert(parts, 1, "")
	}
	if len(parts) < 3 || strings.Trim(parts[2], aclLetters+"-") != "" {
		return rule, malformed()
	}
	name := parts[1]
	for tag, word := range aclWords {
		if (parts[0] == word || parts[0] == word[:1]) && (aclRule{tag: tag}).hasID() == (name != "") {
			rule.tag = tag
		}
	}
	for i, letter := range aclLetters {
		if strings.ContainsRune(parts[2], letter) {
			rule.permissions |= 4 >> i
		}
	}
	switch {
	case rule.tag == 0:
		err = malformed()
	case !rule.hasID():
		rule.id = aclNoID
	case len(parts) == 4:
		rule.id, err = parseID(parts[3])
	default:
		if rule.id, err = parseID(name); err != nil {
			rule.id, err = resolve(rule.tag, name)
		}
	}
	return rule, err
}

// parseACLXattr reports false if value is not an ACL as Linux stores it.
func parseACLXattr(value string) (list acl, ok bool) {
	rules, ok := strings.CutPrefix(value, aclVersion)
	if !ok || rules == "" || len(rules)%aclRuleSize != 0 {
		return nil, false
	}
	for p := range slices.Chunk([]byte(rules), aclRuleSize) {
		rule := aclRule{aclTag(binary.LittleEndian.Uint16(p)), binary.LittleEndian.Uint16(p[2:]), binary.LittleEndian.Uint32(p[4:])}
		if aclWords[rule.tag] == "" || rule.permissions > 7 {
			return nil, false
		}
		list = append(list, rule)
	}
	return list, true
}

func (list acl) xattr() string {
	out := []byte(aclVersion)
	for _, rule := range list {
		out = binary.LittleEndian.AppendUint16(out, uint16(rule.tag))
		out = binary.LittleEndian.AppendUint16(out, rule.permissions)
		out = binary.LittleEndian.AppendUint32(out, rule.id)
	}
	return string(out)
}

// text names users and groups by their ids, which is all that the xattr knows.
func (list acl) text() string {
	rules := make([]string, len(list))
	for i, rule := range list {
		id, letters := "", []byte("---")
		if rule.hasID() {
			id = strconv.FormatUint(uint64(rule.id), 10)
		}
		for bit := range letters {
			if rule.permissions&(4>>bit) != 0 {
				letters[bit] = aclLetters[bit]
			}
		}
		rules[i] = aclWords[rule.tag] + ":" + id + ":" + string(letters)
	}
	return strings.Join(rules, ",")
}

func (list acl) mask() (permissions uint16, ok bool) {
	for _, rule := range list {
		if rule.tag == aclMask {
			return rule.permissions, true
		}
	}
	return 0, false
}
