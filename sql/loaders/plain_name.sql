-- Text that looks the same is the same: one form of each accent, and single plain spaces.
nullif(trim(regexp_replace(nfc_normalize({text}), '[\s\pZ\x00]+', ' ', 'g')), '')
