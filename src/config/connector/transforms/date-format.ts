import { DatePattern } from '../../../format/transforms/date-pattern.ts';
import { BadValue, type ValueType } from '../../options/option.ts';
import { text } from '../../options/value-types.ts';

/** A SimpleDateFormat pattern, tried now so that it cannot fail at the first record. */
export const dateFormat: ValueType<string> = {
  ...text,
  parse(value) {
    try {
      new DatePattern(value);
    } catch {
      throw new BadValue(
        'has a letter that is not supported',
        "Use y M d H h m s S a E Z X z, and put other text in 'quotes'.",
      );
    }
    return value;
  },
};
